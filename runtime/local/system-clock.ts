import { randomBytes } from "node:crypto";
import type { Clock } from "../ports";

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

let unused = Buffer.alloc(0);

export const systemClock: Clock = {
  now: () => Date.now(),

  sleep(duration, signal) {
    if (signal?.aborted) return Promise.resolve();
    if (!(duration > 0)) return new Promise((resolve) => setImmediate(resolve));
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout;
      const finish = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", finish);
        resolve();
      };
      const wait = (left: number): void => {
        timer =
          left > LONGEST_TIMER
            ? setTimeout(wait, LONGEST_TIMER, left - LONGEST_TIMER)
            : setTimeout(finish, Math.ceil(left));
      };
      signal?.addEventListener("abort", finish);
      wait(duration);
    });
  },

  randomBytes(count) {
    // Asking the system for a few bytes takes as long as asking for thousands.
    if (unused.length < count) unused = randomBytes(Math.max(count, 4096));
    const bytes = unused.subarray(0, count);
    unused = unused.subarray(count);
    return bytes;
  },
};
