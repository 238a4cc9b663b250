import { List } from "../../vm/list";
import { randomFraction } from "../chance";
import type { ThreadHeader, ThreadRecord } from "../table/thread-record";
import { concurrently } from "../concurrently";
import { type Goal, Lookout } from "../waking";
import type { HeldThread } from "./held-thread";

/**
 * A wait on many threads watches only a sample. When the sample has ended, so has all but about one in 64 of the rest,
 * so 10,000 futures wake their waiter about three times, and no item counts them all.
 */
const SAMPLE = 64;

const FEWEST_TO_PRUNE = 32;

/** The ways in which a thread waits. Each gives undefined or false when it has parked the thread, which ends the turn. */
export class Waits {
  /** Threads that were seen closed in this turn, and whether they were troubled. */
  private readonly closed = new Map<number, boolean>();

  constructor(private readonly held: HeldThread) {}

  async forAll(threads: readonly number[], goal: Goal): Promise<ReadonlyMap<number, ThreadRecord> | undefined> {
    const { held } = this;
    await held.emptyOutbox();
    const lookout = new Lookout(held.engine, held.id, goal);
    let open = [...new Set(threads)];
    while (open.length > 0) {
      const { nudges } = held.lease;
      if (await lookout.watchAll(this.sample(open), "last")) open = await lookout.outstanding(open);
      else if (await this.park(open.length, nudges)) return undefined;
    }
    await this.prune(lookout.reached);
    return lookout.reached;
  }

  /** If `duration` passes first, the answer is empty. */
  async forAny(threads: readonly number[], duration?: number): Promise<ReadonlyMap<number, ThreadRecord> | undefined> {
    const { held } = this;
    const { clock } = held.engine;
    if (duration !== undefined && held.header.wakeAt === undefined) {
      held.header.wakeAt = clock.now() + duration;
      held.meter.add("steps", 1);
    }
    await held.emptyOutbox();
    const lookout = new Lookout(held.engine, held.id, "outcome");
    for (;;) {
      const { nudges } = held.lease;
      await lookout.outstanding(threads);
      if (lookout.reached.size > 0 || clock.now() >= (held.header.wakeAt ?? Infinity)) break;

      const watched = new Set(held.state.watching.toArray());
      const unwatched = threads.filter((thread) => !watched.has(thread));
      await concurrently(unwatched, (thread) => lookout.register(thread));
      held.state.watching = List.from(threads);
      await lookout.outstanding(unwatched);
      if (lookout.reached.size > 0) break;
      if (await this.park(threads.length, nudges)) return undefined;
    }
    held.header.wakeAt = undefined;
    held.state.watching = List.from(
      held.state.watching.toArray().filter((thread) => !lookout.reached.has(thread as number)),
    );
    await this.prune(lookout.reached);
    return lookout.reached;
  }

  async sleep(duration: number): Promise<boolean> {
    const { held } = this;
    const { clock, queue } = held.engine;
    if (held.header.wakeAt === undefined) {
      held.header.wakeAt = clock.now() + duration;
      held.note({ kind: "sleep", duration });
      held.meter.add("steps", 1);
    }
    const { wakeAt } = held.header;
    await held.emptyOutbox();
    while (wakeAt > clock.now()) {
      if (wakeAt - clock.now() >= queue.resolution) {
        if (await held.park(held.lease.nudges)) return false;
      } else {
        // Shorter than the queue can delay a message.
        if (held.hasNews) await held.checkpoint();
        await clock.sleep(Math.max(0, wakeAt - clock.now()));
      }
    }
    held.header.wakeAt = undefined;
    await this.prune(new Map());
    return true;
  }

  private park(count: number, nudges: number): Promise<boolean> {
    this.held.noteWait({ count });
    return this.held.park(nudges);
  }

  private sample(threads: readonly number[]): readonly number[] {
    if (threads.length <= SAMPLE) return threads;
    const stride = (threads.length - 1) / (SAMPLE - 1);
    const offset = randomFraction(this.held.engine.clock);
    const spread = Array.from({ length: SAMPLE - 1 }, (_, index) => threads[Math.floor((index + offset) * stride)]);
    return [...spread, threads[threads.length - 1]];
  }

  /** Forgets children that have closed, so that a thread that starts them for ever stays the same size. */
  private async prune(seen: ReadonlyMap<number, { header: ThreadHeader }>): Promise<void> {
    const { held, closed } = this;
    const { header, state } = held;
    const remember = (records: typeof seen): void =>
      records.forEach((record, thread) => record.header.closed && closed.set(thread, record.header.troubled === true));
    remember(seen);

    const overgrown = state.children.length >= (header.pruneAt ?? FEWEST_TO_PRUNE);
    if (!overgrown && 2 * closed.size < state.children.length) return;
    const children = state.children.toArray() as number[];
    if (overgrown) {
      const lookout = new Lookout(held.engine, held.id, "closed");
      await lookout.outstanding(children.filter((child) => !closed.has(child)));
      remember(lookout.reached);
    }
    if (children.some((child) => closed.get(child))) header.troubled = true;
    const open = children.filter((child) => !closed.has(child));
    if (open.length < children.length) state.children = List.from(open);
    header.pruneAt = 2 * open.length > FEWEST_TO_PRUNE ? 2 * open.length : undefined;
    closed.clear();
  }
}
