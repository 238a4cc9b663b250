import { systemClock } from "../local/system-clock";
import { TransientError } from "../ports";
import { explain } from "./errors";

/** Below the clients' socket limit, so that a request's timeout never runs while it waits for a socket. */
const MAX_IN_FLIGHT = 48;
/** For one call, so that a huge one leaves room for the others. */
const MAX_BATCHES_IN_FLIGHT = 8;
const MAX_TRIES_WITHOUT_PROGRESS = 6;
const FIRST_BACKOFF = 25;

/** Makes the requests to one resource: a bounded number at a time, and failing only with the ports' errors. */
export class Requests {
  private inFlight = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(readonly resource: string) {}

  async one<T>(request: () => Promise<T>): Promise<T> {
    if (this.inFlight < MAX_IN_FLIGHT) this.inFlight++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await request();
    } catch (error) {
      throw explain(error, this.resource);
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.inFlight--;
    }
  }

  /**
   * `request` gives the entries that the service left undone, and is called again with those. After a failure no new
   * batch starts, and those under way are waited for.
   */
  async batches<T>(batches: readonly T[][], request: (entries: T[]) => Promise<T[]>): Promise<void> {
    const failures: unknown[] = [];
    let next = 0;
    const work = async (): Promise<void> => {
      while (next < batches.length && failures.length === 0) {
        await this.batch(batches[next++], request).catch((error) => failures.push(error));
      }
    };
    await Promise.all(batches.slice(0, MAX_BATCHES_IN_FLIGHT).map(work));
    if (failures.length > 0) throw failures[0];
  }

  private async batch<T>(entries: T[], request: (entries: T[]) => Promise<T[]>): Promise<void> {
    for (let fruitless = 0; ;) {
      const undone = await this.one(() => request(entries));
      if (undone.length === 0) return;
      fruitless = undone.length < entries.length ? 0 : fruitless + 1;
      if (fruitless === MAX_TRIES_WITHOUT_PROGRESS) {
        throw new TransientError(`Requests to ${this.resource} keep leaving entries undone. It may be throttled.`);
      }
      entries = undone;
      await systemClock.sleep(Math.random() * FIRST_BACKOFF * 2 ** fruitless);
    }
  }
}

/** Splits `entries` in order, into batches of at most `count` entries and, if given, `weight.limit` in all. */
export function inBatches<T>(
  entries: Iterable<T>,
  count: number,
  weight: { of(entry: T): number; limit: number } = { of: () => 0, limit: 0 },
): T[][] {
  const batches: T[][] = [];
  let total = 0;
  for (const entry of entries) {
    const added = weight.of(entry);
    const last = batches.at(-1);
    if (last && last.length < count && total + added <= weight.limit) {
      last.push(entry);
      total += added;
    } else {
      batches.push([entry]);
      total = added;
    }
  }
  return batches;
}
