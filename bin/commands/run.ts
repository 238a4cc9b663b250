import { randomUUID } from "node:crypto";
import { publish } from "../../runtime/engine/code";
import { startSession } from "../../runtime/engine/sessions/start";
import { Context, type Flags } from "../cli/context";
import { checkEntry, readArguments } from "../cli/entry";
import { follow } from "../cli/follow";
import { build, checkPython, openForeign, warn } from "../cli/project";
import { localEngine, openStorage, rememberLatest } from "../cli/storage";
import { saveWhereabouts } from "../cli/whereabouts";

export async function run(flags: Flags, [given, ...words]: readonly string[]): Promise<number> {
  const context = await Context.open(flags, given);
  const file = context.programFile(given);
  const entry = flags.function ?? "main";
  const args = readArguments(flags, words);
  const built = await build(context, file);
  warn(context, built);
  checkEntry(built.executable, file, entry, args);

  const storage = await openStorage(context, flags.storage ?? "sqlite", true);
  const foreign = await openForeign(context, built.root, storage.blobs);
  try {
    await checkPython(foreign, built);
    const session = randomUUID();
    const queue = await storage.openQueue(session);
    const engine = localEngine(context.config, storage, queue);
    return await follow(context, { session, storage: storage.kind, engine, queue, foreign }, async () => {
      const [code] = await Promise.all([
        publish(engine.blobs, built),
        saveWhereabouts(context, engine, session, built.root),
      ]);
      if (storage.kind !== "memory") rememberLatest(context, { session, storage: storage.kind });
      await startSession(engine, { code, entry, args, id: session });
    });
  } finally {
    await foreign.close();
    storage.close();
  }
}
