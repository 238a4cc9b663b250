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
  EXCLUSIVE_DELETION,
  EXPIRING_LIST,
  expiringListing,
  sessionBlobs,
  STOPPED_LIST,
  threadKey,
  threadOfKey,
} from "../table/keys";
import { sealThread, unsealThread } from "../table/thread-record";
import { pagesOf } from "../pages";

const DAY = 86_400_000;
const BATCH = 500;

/** For each list, the latest time at which a session in it is due. */
type Due = ReadonlyMap<string, number>;

/**
 * Gives how many it deleted. It stops at about `deadline`, and the next call carries on. A session that cannot be read is
 * kept, and its error is thrown once the others are done.
 */
export async function expireSessions(engine: Engine, days: number, deadline = Infinity): Promise<number> {
  const { store, clock } = engine;
  let deleted = 0;
  let unreadable: FormatError | undefined;
  const passOver = (error: unknown): void => {
    if (!(error instanceof FormatError)) throw error;
    unreadable ??= error;
  };

  await expireEntryBlobs(engine);
  const due = new Map([
    [EXPIRING_LIST, clock.now()],
    [STOPPED_LIST, clock.now() - days * DAY],
  ]);
  for (const [list, until] of due) {
    for await (const page of pagesOf(store, list, { until })) {
      if (clock.now() >= deadline) break;
      const done = await concurrently(page, (key) =>
        expire(engine, threadOfKey(key).session, due, deadline).catch(passOver),
      );
      deleted += done.filter(Boolean).length;
    }
  }
  if (unreadable) throw unreadable;
  return deleted;
}

async function expire(engine: Engine, session: string, due: Due, deadline: number): Promise<boolean> {
  const { store, blobs, clock } = engine;
  const began = clock.now();
  const outOfTime = (): boolean => clock.now() >= Math.min(deadline, began + EXCLUSIVE_DELETION / 3);
  if (outOfTime() || !(await mark(engine, session, due, began))) return false;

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
async function mark({ store }: Engine, session: string, due: Due, now: number): Promise<boolean> {
  const key = threadKey({ session, thread: 0 });
  const item = await store.get(key);
  if (!item?.listing || item.listing.at > (due.get(item.listing.name) ?? -Infinity)) return false;
  const root = unsealThread(item);
  const body = sealThread({ ...root, header: { ...root.header, expired: true } });
  return store.put({ ...key, version: item.version + 1, body, listing: expiringListing(now) }, item.version);
}

async function rowsBeside({ store }: Engine, key: Key): Promise<Key[]> {
  const rows = await store.query(key.partition, "");
  return rows.filter(({ sort }) => sort !== key.sort).map(({ partition, sort }) => ({ partition, sort }));
}
