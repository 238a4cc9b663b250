import type { Clock } from "../../ports";

/** Lambda takes this many messages at once, and their turns share the invocation. */
const BATCH = 10;

/** Splits a worker's time among the turns that it has under way. */
export class TimeShare {
  private turns = 0;
  private total = 0;
  private since = 0;

  constructor(private readonly clock: Clock) {}

  /** The part of an invocation that each turn has just now. */
  get share(): number {
    return 1 / Math.min(Math.max(this.turns, 1), BATCH);
  }

  /** The milliseconds that a turn would have had, if it had always been under way. */
  read(): number {
    const now = this.clock.now();
    if (this.turns > 0) this.total += Math.max(0, now - this.since) * this.share;
    this.since = now;
    return this.total;
  }

  change(turns: 1 | -1): void {
    this.read();
    this.turns += turns;
  }
}
