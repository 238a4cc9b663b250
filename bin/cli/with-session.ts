import { type Sessions, sessionsOf, type SessionSummary } from "../../runtime/api/reports";
import { StorageError, TransientError } from "../../runtime/ports";
import type { Context } from "./context";
import { currentNote, isKnownToBeDeployed } from "./deployment-note";
import { findLocalSession, LONGEST_ID, noSession } from "./locate";
import { localEngine } from "./storage";
import { UsageError } from "./usage-error";

type Read<T> = (sessions: Sessions, session: string) => Promise<T | undefined>;

/** Reads something of the session with this id, or else of the latest, wherever it ran. */
export async function withSession<T>(context: Context, id: string | undefined, read: Read<T>): Promise<T> {
  const { deployed, storage } = context.flags;
  const known = isKnownToBeDeployed(context);
  const here = (): Promise<T | undefined> => readLocal(context, id, read);
  const there = (since = 0): Promise<T | undefined> => readDeployed(context, id, read, since);

  let found: T | undefined;
  if (deployed) {
    found = await there();
  } else if (storage || !known) {
    found = await here();
  } else {
    // After a deploy that followed a local run, only what the deployment has started since is later than that run.
    const note = id === undefined ? currentNote(context) : undefined;
    if (note) found = await there(note.session ? 0 : note.time);
    found ??= (await here()) ?? (await there());
  }
  if (found !== undefined) return found;
  const hint = deployed || storage || known || !context.config.path ? "" : "\nTo look on AWS, add --deployed.";
  throw new UsageError(noSession(context, id) + hint);
}

/** Where the user did not ask for the deployment, a failure to reach it says how to stay on this machine. */
export async function withDeployment<T>(context: Context, read: (sessions: Sessions) => Promise<T>): Promise<T> {
  try {
    return await read(await (await import("./deployment")).openDeployment(context));
  } catch (error) {
    const expected = error instanceof UsageError || error instanceof StorageError || error instanceof TransientError;
    if (context.flags.deployed || !expected) throw error;
    throw new UsageError(`${error.message}\nTo look only on this machine, add -s sqlite.`, { cause: error });
  }
}

async function readLocal<T>(context: Context, id: string | undefined, read: Read<T>): Promise<T | undefined> {
  const located = await findLocalSession(context, id);
  if (!located) return undefined;
  const { storage, session } = located;
  try {
    const found = await read(sessionsOf(localEngine(context.config, storage)), session);
    if (found === undefined) throw new UsageError(`The session ${session} has expired.`);
    return found;
  } finally {
    storage.close();
  }
}

function readDeployed<T>(
  context: Context,
  id: string | undefined,
  read: Read<T>,
  since: number,
): Promise<T | undefined> {
  return withDeployment(context, async (sessions) => {
    if (id !== undefined) return id.length <= LONGEST_ID ? read(sessions, id) : undefined;
    const latest = await latestDeployed(sessions, currentNote(context)?.session);
    return latest && Date.parse(latest.created) >= since ? read(sessions, latest.session_id) : undefined;
  });
}

/** A trigger may have started a session since `invoked`, and the list may lag behind `invoked`. */
async function latestDeployed(sessions: Sessions, invoked: string | undefined): Promise<SessionSummary | undefined> {
  const [[listed], noted] = await Promise.all([sessions.list(1), invoked ? sessions.summary(invoked) : undefined]);
  return noted && !(listed && listed.created > noted.created) ? noted : listed;
}
