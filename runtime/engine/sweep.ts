import type { Engine } from "./engine";
import { hint } from "./messages";
import { DUE_LISTS, type ThreadId, threadOfKey } from "./table/keys";
import { wake } from "./waking";

const PAGE = 1000;

/**
 * Wakes every thread that is overdue: its long timer has ended, its message was lost, or its worker died. Waking moves
 * a thread down the list, so a backlog is not sent again on each sweep. Gives how many it woke.
 */
export function sweep(engine: Engine): Promise<number> {
  return forEachDue(engine, undefined, (threads) => wake(engine, threads));
}

/** The same for one session, but without a write, so that a process that has nothing to do can call it often. */
export function remind(engine: Engine, session: string): Promise<number> {
  return forEachDue(engine, `${session}#`, (threads) => engine.queue.send(threads.map((id) => hint(engine.clock, id))));
}

async function forEachDue(
  engine: Engine,
  partitionPrefix: string | undefined,
  act: (threads: ThreadId[]) => Promise<unknown>,
): Promise<number> {
  const until = engine.clock.now();
  let count = 0;
  for (const name of DUE_LISTS) {
    let cursor: string | undefined;
    do {
      const page = await engine.store.list(name, { until, partitionPrefix, limit: PAGE, cursor });
      if (page.entries.length > 0) await act(page.entries.map(threadOfKey));
      count += page.entries.length;
      cursor = page.cursor;
    } while (cursor !== undefined);
  }
  return count;
}
