import { randomBytes } from "node:crypto";
import type { Clock } from "../ports";

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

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

  randomBytes: (count) => randomBytes(count),
};
