/**
 * Which errors break a session. A thread that receives another's error writes a `seen` row beside that one, and takes
 * the error over: it either catches it or fails too. So a session is broken if some failed thread has no such row.
 */
import { concurrently } from "../concurrently";
import type { Engine } from "../engine";
import { seal, unseal } from "../table/envelope";
import { cancelKey, threadKey } from "../table/keys";
import type { ThreadHeader, ThreadRecord } from "../table/thread-record";
import type { Key } from "../../ports";

type Threads = ReadonlyMap<number, ThreadRecord>;

/** `heir` is the thread that received the error, if that had no `catch` for it. */
interface Seen {
  readonly heir?: number;
}

export async function markSeen({ store }: Engine, session: string, threads: Threads, heir?: number): Promise<void> {
  await concurrently(brokenAmong(threads), ([thread, header]) => {
    const row = { ...seenKey(session, thread, header), version: 1, body: seal({ heir } satisfies Seen) };
    return store.put(row, heir === undefined ? "absent" : "always");
  });
}

/** Those of the threads that failed and were never seen to, and those whose errors they had received. */
export async function unhandledThreads({ store }: Engine, session: string, threads: Threads): Promise<Set<number>> {
  const broken = brokenAmong(threads);
  const unhandled = new Set<number>();
  if (broken.length === 0) return unhandled;
  const rows = await store.getMany(
    broken.flatMap(([thread, header]) => [seenKey(session, thread, header), cancelKey({ session, thread })]),
  );
  const causes = new Map<number | undefined, number[]>();
  broken.forEach(([thread, { interrupted }], index) => {
    const [seen, cancel] = rows.slice(2 * index, 2 * index + 2);
    if (seen) {
      const { heir } = unseal<Seen>(seen).header;
      if (!causes.get(heir)?.push(thread)) causes.set(heir, [thread]);
      // To cancel a thread is to want nothing more of it, but an error in its cleanup still counts.
    } else if (!cancel || interrupted || thread === 0) unhandled.add(thread);
  });
  for (const thread of unhandled) for (const cause of causes.get(thread) ?? []) unhandled.add(cause);
  return unhandled;
}

function brokenAmong(threads: Threads): [number, ThreadHeader][] {
  return [...threads].flatMap(([thread, { header }]) => (header.outcome === "broken" ? [[thread, header]] : []));
}

function seenKey(session: string, thread: number, { repairs = 0 }: ThreadHeader): Key {
  return threadKey({ session, thread }, `seen#${repairs}`);
}
