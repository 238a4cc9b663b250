/**
 * Deletes sessions some time after they stop. The table's own expiry cannot do it, since a row does not know how long
 * the rest of its session will live. Thread 0 is marked first and deleted last, so the work can be taken up again after
 * a crash, and no new session can have the id until it is done.
 */
import type { Key } from "../../ports";
import { FormatError } from "../../vm/errors";
import { concurrently } from "../concurrently";
import type { Engine } from "../engine";
import { expireEntryBlobs } from "../sharing/entries";
import {
  counterKey,
  EXPIRING_LIST,
  SESSION_STATUSES,
  sessionBlobs,
  sessionKey,
  sessionList,
  threadKey,
  threadOfKey,
} from "../table/keys";
import { unsealSession } from "../table/session-record";
import { sealThread, unsealThread } from "../table/thread-record";
import { pagesOf } from "../pages";

const DAY = 86_400_000;
const BATCH = 500;
/** One process has a session to itself for this long, and works on it for a third of that. */
const EXCLUSIVE = 900_000;

/**
 * Gives how many it deleted. It stops at about `deadline`, and the next call carries on. A session that cannot be read is
 * kept, and its error is thrown once the others are done.
 */
export async function expireSessions(engine: Engine, days: number, deadline = Infinity): Promise<number> {
  const { store, clock } = engine;
  const cutoff = clock.now() - days * DAY;
  let deleted = 0;
  let unreadable: FormatError | undefined;
  const passOver = (error: unknown): void => {
    if (!(error instanceof FormatError)) throw error;
    unreadable ??= error;
  };
  const expireAll = async (sessions: string[]): Promise<void> => {
    const done = await concurrently(sessions, (session) => expire(engine, session, cutoff, deadline).catch(passOver));
    deleted += done.filter(Boolean).length;
  };

  await expireEntryBlobs(engine);
  for await (const page of pagesOf(store, EXPIRING_LIST, { until: clock.now() })) {
    await expireAll(page.map((key) => threadOfKey(key).session));
  }
  for (const status of SESSION_STATUSES.filter((each) => each !== "running")) {
    for await (const page of pagesOf(store, sessionList(status), { until: cutoff })) {
      if (clock.now() >= deadline) break;
      await expireAll(page.map((key) => key.partition));
    }
  }
  if (unreadable) throw unreadable;
  return deleted;
}

async function expire(engine: Engine, session: string, cutoff: number, deadline: number): Promise<boolean> {
  const { store, blobs, clock } = engine;
  const began = clock.now();
  const outOfTime = (): boolean => clock.now() >= Math.min(deadline, began + EXCLUSIVE / 3);
  if (outOfTime() || !(await mark(engine, session, cutoff, began))) return false;

  const counter = counterKey(session, "threads");
  for (let highest = (await store.get(counter))?.version ?? 0; highest > 0; highest -= BATCH) {
    const threads = Array.from({ length: Math.min(BATCH, highest) }, (_, index) => highest - index);
    const rows = await concurrently(threads, (thread) => rowsBeside(engine, threadKey({ session, thread }, "")));
    if (outOfTime()) return false;
    await store.delete(rows.flat());
    if (highest > BATCH) await store.put({ ...counter, version: highest - BATCH, body: new Uint8Array() }, "always");
  }

  const root = threadKey({ session, thread: 0 });
  const rows = [...(await rowsBeside(engine, root)), ...(await rowsBeside(engine, { partition: session, sort: "" }))];
  if (outOfTime()) return false;
  await blobs.deleteAll(sessionBlobs(session));
  await store.delete(rows);
  await store.delete([root]);
  return true;
}

/** Gives true if the session is due to go, and this process is the one to delete it. */
async function mark({ store }: Engine, session: string, cutoff: number, now: number): Promise<boolean> {
  const key = threadKey({ session, thread: 0 });
  const item = await store.get(key);
  if (!item) return false;
  const root = unsealThread(item);
  if (root.header.status !== "stopped" || (item.listing?.at ?? 0) > now) return false;
  if (!root.header.expired) {
    const summary = await store.get(sessionKey(session));
    if (!summary || (unsealSession(summary).stopped ?? Infinity) > cutoff) return false;
  }
  const body = sealThread({ ...root, header: { ...root.header, expired: true } });
  const listing = { name: EXPIRING_LIST, at: now + EXCLUSIVE };
  return store.put({ ...key, version: item.version + 1, body, listing }, item.version);
}

async function rowsBeside({ store }: Engine, key: Key): Promise<Key[]> {
  const rows = await store.query(key.partition, "");
  return rows.filter(({ sort }) => sort !== key.sort).map(({ partition, sort }) => ({ partition, sort }));
}
