import { getEventListeners } from "node:events";
import fc from "fast-check";
import { MemoryQueue } from "../../runtime/local/memory-queue";
import { SortedSet } from "../../runtime/local/memory-sorted-set";
import { systemClock } from "../../runtime/local/system-clock";
import { range } from "./fixtures";

test("the sorted set agrees with a sorted array, across many chunks", () => {
  const toggles = fc.array(fc.nat(3000), { minLength: 4000, maxLength: 4000 });
  const property = fc.property(toggles, fc.nat(3000), (values, pivot) => {
    const set = new SortedSet<number>((a, b) => a - b);
    const model = new Set<number>();
    for (const value of values) {
      if (!set.delete(value)) set.add(value);
      if (!model.delete(value)) model.add(value);
    }
    const sorted = [...model].sort((a, b) => a - b);
    const isBefore = (value) => value < pivot;
    expect([...set.walk(isBefore, "down")].reverse()).toEqual(sorted.filter(isBefore));
    expect([...set.walk(isBefore, "up")]).toEqual(sorted.filter((value) => value >= pivot));
  });
  fc.assert(property, { seed: 1, numRuns: 10, endOnFailure: true });
});

describe("under fake timers", () => {
  beforeEach(() => jest.useFakeTimers());
  afterEach(() => jest.useRealTimers());
  const bodies = async (receiving) => (await receiving).map((delivery) => delivery.body);

  test("the clock sleeps past the longest timer, and leaves no listener", async () => {
    const { signal } = new AbortController();
    const woke = jest.fn();
    systemClock.sleep(2 ** 32, signal).then(woke);
    await jest.advanceTimersByTimeAsync(2 ** 32 - 1);
    expect(woke).not.toHaveBeenCalled();
    await jest.advanceTimersByTimeAsync(1);
    expect(woke).toHaveBeenCalled();
    expect(getEventListeners(signal, "abort")).toEqual([]);
  });

  test("the queue keeps order, even when the clock is set back", async () => {
    const queue = new MemoryQueue(systemClock);
    const sent = range(2000).map((i) => `😀${i}`);
    await queue.send(sent.map((body) => ({ body })));
    jest.setSystemTime(Date.now() - 60_000);
    await queue.send([{ body: "last" }]);
    expect(await bodies(queue.receive(Infinity, 0))).toEqual([...sent, "last"]);
  });

  test("the queue repeats a message until its latest receiver acknowledges it", async () => {
    const queue = new MemoryQueue(systemClock, { visibilityTimeout: 100 });
    await queue.send([{ body: "m" }]);
    const [first] = await queue.receive(1, 0);
    jest.advanceTimersByTime(99);
    expect(await queue.receive(1, 0)).toEqual([]);
    jest.advanceTimersByTime(1);
    expect(await bodies(queue.receive(1, 0))).toEqual(["m"]);
    await first.acknowledge();
    jest.advanceTimersByTime(100);
    await (await queue.receive(1, 0))[0].acknowledge();
    jest.advanceTimersByTime(1000);
    expect(await queue.receive(1, 0)).toEqual([]);
  });

  test("the queue serves several receivers, and leaves no timer", async () => {
    const queue = new MemoryQueue(systemClock);
    const { signal } = new AbortController();
    const waiting = range(2).map(() => bodies(queue.receive(1, Infinity, signal)));
    await queue.send([{ body: "a" }, { body: "b" }, { body: "c", delay: 5000 }]);
    expect(await Promise.all(waiting)).toEqual([["a"], ["b"]]);
    expect([jest.getTimerCount(), getEventListeners(signal, "abort")]).toEqual([0, []]);
  });
});
