import type { Signal } from "./signal";

/** Time and chance: all that the simulator must control to make a run repeatable. */
export interface Clock {
  /** Whole milliseconds since 1970. */
  now(): number;

  /** Resolves after `duration` milliseconds, or early once `signal` aborts. A duration of 0 lets other work run. */
  sleep(duration: number, signal?: Signal): Promise<void>;

  /** Unguessable, except in the simulator. */
  randomBytes(count: number): Uint8Array;
}
