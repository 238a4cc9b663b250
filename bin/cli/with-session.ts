import { type Sessions, sessionsOf } from "../../runtime/api/reports";
import type { Context } from "./context";
import { locateSession } from "./locate";
import { localEngine } from "./storage";
import { UsageError } from "./usage-error";

/** Reads something of the session with this id, or else of the latest. */
export async function withSession<T>(
  context: Context,
  id: string | undefined,
  read: (sessions: Sessions, session: string) => Promise<T | undefined>,
): Promise<T> {
  const { storage, session } = await locateSession(context, id);
  try {
    const found = await read(sessionsOf(localEngine(context.config, storage)), session);
    if (found === undefined) throw new UsageError(`The session ${session} has expired.`);
    return found;
  } finally {
    storage.close();
  }
}
