/**
 * How no wake-up is lost. A waiter writes its row and then reads the thread; a thread commits its outcome and then reads
 * its rows. Whatever the order, one of them sees the other.
 */
import { contentHash } from "../vm/codec";
import { randomFraction } from "./chance";
import { concurrently } from "./concurrently";
import type { Engine } from "./engine";
import { type Address, hint } from "./messages";
import { seal, unseal } from "./table/envelope";
import { dueListing, threadKey, type ThreadId } from "./table/keys";
import { readThreads, type ThreadHeader, type ThreadRecord } from "./table/thread-record";

/** What a waiter wants of a thread: its outcome, or that it and all its descendants have one. */
export type Goal = "outcome" | "closed";

interface WaitRow {
  readonly waiter: number;
  readonly goal: Goal;
  /** Other threads that must reach the goal before the waiter is worth waking. */
  readonly others: readonly number[];
}

const WAIT_ROWS = "wait#";

/**
 * The nudge is the durable part: it puts the thread in the sweep's sight, and stops it from going to sleep unaware.
 * Gives those that do not exist.
 */
export async function wake(engine: Engine, threads: readonly Address[]): Promise<Address[]> {
  if (threads.length === 0) return [];
  const found = await concurrently(threads, (id) =>
    engine.store.nudge(threadKey(id), dueListing(id, engine.overdueAt())),
  );
  await engine.queue.send(threads.map((id) => hint(engine.clock, id)));
  return threads.filter((_, index) => !found[index]);
}

/** Looks at threads for one waiter, and remembers those that have reached the goal, since that cannot be undone. */
export class Lookout {
  readonly reached = new Map<number, ThreadRecord>();

  constructor(
    private readonly engine: Engine,
    private readonly waiter: ThreadId,
    private readonly goal: Goal,
  ) {}

  /** Those of the threads that have not reached the goal. One that has yet to be created has not. */
  async outstanding(threads: readonly number[]): Promise<number[]> {
    const unknown = threads.filter((thread) => !this.reached.has(thread));
    if (unknown.length === 0) return [];
    for (const [thread, record] of await readThreads(this.engine.store, this.waiter.session, unknown)) {
      if (hasReached(record.header, this.goal)) this.reached.set(thread, record);
    }
    return unknown.filter((thread) => !this.reached.has(thread));
  }

  /**
   * Gives true if all the threads have reached the goal. Otherwise the waiter will be woken when they have: it is
   * registered with one of them, which passes it on to another when its own time comes.
   */
  async watchAll(threads: readonly number[], pick: "last" | "any"): Promise<boolean> {
    for (let open = await this.outstanding(threads); open.length > 0; open = await this.outstanding(open)) {
      // The last to start tends to be the last to end. When it was not, a random choice keeps the relay short.
      const place = pick === "last" ? open.length - 1 : Math.floor(randomFraction(this.engine.clock) * open.length);
      const target = open[place];
      await this.register(target, open.toSpliced(place, 1));
      if ((await this.outstanding([target])).length > 0) return false;
    }
    return true;
  }

  async register(thread: number, others: readonly number[] = []): Promise<void> {
    const { session, thread: waiter } = this.waiter;
    const row: WaitRow = { waiter, goal: this.goal, others };
    // Rows with different contents have different keys, so a late writer cannot replace a newer registration.
    const sort = `${WAIT_ROWS}${this.goal}#${waiter}#${others.length > 0 ? contentHash(others.join()) : ""}`;
    await this.engine.store.put({ ...threadKey({ session, thread }, sort), version: 1, body: seal(row) }, "always");
  }
}

/** Tells the waiters of a thread whose outcome is committed. */
export async function announce(engine: Engine, id: ThreadId, header: ThreadHeader): Promise<void> {
  const rows = (await engine.store.query(threadKey(id).partition, WAIT_ROWS))
    .map((item) => unseal<WaitRow>(item).header)
    .filter(({ goal }) => (goal === "closed" ? header.closed : !header.announced));
  const ready = new Set<number>();
  await concurrently(rows, async ({ waiter, goal, others }) => {
    if (await new Lookout(engine, { ...id, thread: waiter }, goal).watchAll(others, "any")) ready.add(waiter);
  });
  const waiters = [...ready].map((thread) => ({ ...id, thread }));
  await wake(engine, waiters);
}

function hasReached(header: ThreadHeader, goal: Goal): boolean {
  return goal === "closed" ? header.closed === true : header.outcome !== undefined;
}
