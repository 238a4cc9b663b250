import { readThread } from "../../runtime/engine/table/thread-record";
import { findSession } from "../../runtime/engine/sessions/listing";
import type { LocalForeign } from "../../runtime/foreign/local-foreign";
import type { Program } from "../../runtime/vm/program";
import type { Context } from "./context";
import { follow, type Following } from "./follow";
import type { Located } from "./locate";
import { openForeign } from "./project";
import { localEngine } from "./storage";
import { UsageError } from "./usage-error";
import { loadWhereabouts } from "./whereabouts";

interface Options extends Pick<Following, "fromStart"> {
  /** None of its code will run, so its imports do not matter. */
  readonly halting?: boolean;
}

/** Runs a session that exists, in the folder where it began, and gives the exit status. */
export async function carryOn(context: Context, { storage, session }: Located, options: Options = {}): Promise<number> {
  const reader = localEngine(context.config, storage);
  const [summary, root, whereabouts] = await Promise.all([
    findSession(reader, session),
    readThread(reader.store, { session, thread: 0 }),
    loadWhereabouts(context, reader, session),
  ]);
  if (!root || root.header.expired) throw new UsageError(`The session ${session} has expired.`);
  const { closed, repairs } = root.header;
  const stopped = closed && summary?.status !== "running";
  // The queue was deleted when the session broke, and SQS keeps its name from use for a minute.
  const queue = await storage.openQueue(stopped ? undefined : repairs ? `${session}#${repairs}` : session);
  const engine = localEngine(context.config, storage, queue);
  process.chdir(whereabouts.cwd);
  const foreign = await openForeign(context, whereabouts.root, storage.blobs);
  try {
    if (!closed && !options.halting) await checkImports(foreign, await engine.program(root.header));
    return await follow(context, { session, storage: storage.kind, engine, queue, foreign }, options);
  } finally {
    await foreign.close();
  }
}

/** Resuming in the wrong environment must not break a session that is sound. */
async function checkImports(foreign: LocalForeign, { executable }: Program): Promise<void> {
  const [problem] = await foreign.checkPython(executable.imports.filter(({ language }) => language === "python"));
  if (problem) throw new UsageError(`${problem.message} Nothing is lost: mend this, and run hark resume.`);
}
