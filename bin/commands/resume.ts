import { readThread } from "../../runtime/engine/table/thread-record";
import { Context, type Flags } from "../cli/context";
import { follow } from "../cli/follow";
import { locateSession } from "../cli/locate";
import { openForeign } from "../cli/project";
import { localEngine } from "../cli/storage";
import { UsageError } from "../cli/usage-error";
import { loadWhereabouts } from "../cli/whereabouts";

export async function resume(flags: Flags, [id]: readonly string[]): Promise<number> {
  const context = await Context.open(flags);
  const { storage, session } = await locateSession(context, id);
  const queue = await storage.openQueue(session);
  const engine = localEngine(context.config, storage, queue);
  const { root, cwd } = await loadWhereabouts(context, engine, session);
  process.chdir(cwd);
  const foreign = await openForeign(context, root, storage.blobs);
  try {
    // Resuming in the wrong environment must not break a session that is sound.
    const header = (await readThread(engine.store, { session, thread: 0 }))?.header;
    const imports = header && !header.closed ? (await engine.program(header)).executable.imports : [];
    const [problem] = await foreign.checkPython(imports.filter(({ language }) => language === "python"));
    if (problem) throw new UsageError(`${problem.message} The session is unchanged: mend this, and resume it again.`);
    return await follow(context, { session, storage: storage.kind, engine, queue, foreign });
  } finally {
    await foreign.close();
    storage.close();
  }
}
