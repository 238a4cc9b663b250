import { randomUUID } from "node:crypto";
import { sessionsOf } from "../../runtime/api/reports";
import { publish } from "../../runtime/engine/code";
import { sessionIdFor } from "../../runtime/engine/sessions/ids";
import { startSession } from "../../runtime/engine/sessions/start";
import { noteAttaching } from "../cli/advice";
import { carryOn } from "../cli/carry-on";
import { Context, type Flags } from "../cli/context";
import { chooseEntry, readArguments } from "../cli/entry";
import { follow } from "../cli/follow";
import { openExisting } from "../cli/locate";
import { build, checkPython, openForeign, warn } from "../cli/project";
import { localEngine, openStorage, rememberLatest } from "../cli/storage";
import { saveWhereabouts } from "../cli/whereabouts";

export async function run(flags: Flags, [given, ...words]: readonly string[]): Promise<number> {
  const context = Context.open(flags, given);
  if (flags.context) return (await import("../cli/upload")).runUploaded(context, given, words);
  const session = sessionIdFor(flags.id ?? randomUUID());
  const attached = flags.id === undefined ? undefined : await attach(context, session);
  if (attached !== undefined) return attached;

  const file = context.programFile(given);
  const args = readArguments(flags, words);
  const built = await build(context, file);
  warn(context, built);
  const entry = chooseEntry(built.executable, file, flags.function, args);

  const storage = await openStorage(context, flags.storage ?? "sqlite", true);
  const foreign = await openForeign(context, built.root, storage.blobs);
  try {
    await checkPython(foreign, built);
    const queue = await storage.openQueue(session);
    const engine = localEngine(context.config, storage, queue);
    const start = async (): Promise<void> => {
      const [code] = await Promise.all([
        publish(engine.blobs, built),
        saveWhereabouts(context, engine, session, built.root),
      ]);
      if (storage.kind !== "memory") rememberLatest(context, { session, storage: storage.kind });
      await startSession(engine, { code, entry, args, id: session });
    };
    // Another run with the same key may have started the session since this one looked.
    const fromStart = flags.id !== undefined;
    return await follow(context, { session, storage: storage.kind, engine, queue, foreign }, { start, fromStart });
  } finally {
    await foreign.close();
    storage.close();
  }
}

/** Gives undefined if there is no such session. One that exists has its own code, so nothing is compiled. */
async function attach(context: Context, session: string): Promise<number | undefined> {
  const kind = context.flags.storage ?? "sqlite";
  const storage = kind === "memory" ? undefined : await openExisting(context, kind);
  if (!storage) return undefined;
  try {
    const earlier = await sessionsOf(localEngine(context.config, storage)).summary(session);
    if (!earlier) return undefined;
    noteAttaching(context, earlier);
    rememberLatest(context, { session, storage: kind });
    return await carryOn(context, { session, storage }, { fromStart: true });
  } finally {
    storage.close();
  }
}
