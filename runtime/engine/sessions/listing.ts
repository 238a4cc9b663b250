import type { Engine } from "../engine";
import { SESSION_STATUSES, sessionKey, sessionList, type SessionStatus } from "../table/keys";
import { runningSession, type SessionRecord, unsealSession } from "../table/session-record";
import { readThread } from "../table/thread-record";

export async function findSession(engine: Engine, session: string): Promise<SessionRecord | undefined> {
  const item = await engine.store.get(sessionKey(session));
  if (item) return unsealSession(item);
  const root = await readThread(engine.store, { session, thread: 0 });
  return root && runningSession(session, root.header);
}

/** Newest first. It reads the index, so it may lag behind by a moment. */
export async function listSessions(engine: Engine, limit: number, status?: SessionStatus): Promise<SessionRecord[]> {
  const found: { partition: string; at: number }[] = [];
  for (const each of status ? [status] : SESSION_STATUSES) {
    const wanted = found.length + limit;
    let cursor: string | undefined;
    do {
      const page = await engine.store.list(sessionList(each), {
        newestFirst: true,
        limit: wanted - found.length,
        cursor,
      });
      found.push(...page.entries);
      cursor = page.cursor;
    } while (cursor !== undefined && found.length < wanted);
  }
  const sessions = new Set(found.sort((a, b) => b.at - a.at).map((entry) => entry.partition));
  const items = await engine.store.getMany([...sessions].slice(0, limit).map(sessionKey));
  return items.flatMap((item) => (item ? [unsealSession(item)] : []));
}
