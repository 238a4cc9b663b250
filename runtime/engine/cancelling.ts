import { concurrently } from "./concurrently";
import type { Engine } from "./engine";
import type { Address } from "./messages";
import { closeCallback } from "./sharing/callbacks";
import { seal } from "./table/envelope";
import { cancelKey } from "./table/keys";
import { CANCEL_LEVELS, type CancelLevel, readThread, readThreads } from "./table/thread-record";
import { wake } from "./waking";

const CREATION_PAUSE = 1000;

/** Asks threads to stop. Each passes that on to its children. It is safe to repeat. */
export async function cancelThreads(
  engine: Engine,
  session: string,
  threads: readonly number[],
  level: CancelLevel,
): Promise<void> {
  if (threads.length === 0) return;
  const records = await readThreads(engine.store, session, threads);
  const open = await concurrently(threads, async (thread): Promise<Address[]> => {
    const id = { session, thread };
    const header = records.get(thread)?.header;
    if (header?.callback) await closeCallback(engine, id);
    // A closed thread that failed gets the row too: see sessions/audit.ts.
    else if (!header?.closed || header.outcome === "broken") {
      const row = { ...cancelKey(id), version: level, body: seal({}) };
      await engine.store.put(row, level === CANCEL_LEVELS.halt ? "always" : "absent");
      if (!header?.closed) return [{ ...id, pool: header?.pool }];
    }
    return [];
  });
  // A thread can be given the future of a sibling that their parent is still creating.
  for (let left = open.flat(); (left = await wake(engine, left)).length > 0;) await engine.clock.sleep(CREATION_PAUSE);
}

/** With `force`, no `catch` or `finally` block runs. A session that has stopped is left as it is. */
export async function cancelSession(
  engine: Engine,
  session: string,
  force = false,
): Promise<"asked" | "stopped" | "unknown"> {
  const header = (await readThread(engine.store, { session, thread: 0 }))?.header;
  if (!header || header.expired) return "unknown";
  if (header.closed) return "stopped";
  await cancelThreads(engine, session, [0], force ? CANCEL_LEVELS.halt : CANCEL_LEVELS.raise);
  return "asked";
}
