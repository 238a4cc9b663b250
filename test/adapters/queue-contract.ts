import { PORT_LIMITS, StorageError } from "../../runtime/ports";
import { expectFailure, range } from "./fixtures";

const LONG = 120_000;

export function queueContract(open) {
  let queue;
  beforeEach(async () => {
    queue = await open();
  });

  async function take(count) {
    const deliveries = [];
    while (deliveries.length < count) {
      const some = await queue.receive(7, LONG);
      expect(some.length).toBeLessThanOrEqual(7);
      deliveries.push(...some);
    }
    return deliveries;
  }

  test("carries any number of messages, once if they are acknowledged", async () => {
    // Nothing beyond U+FFFF: SQS takes it, but fauxqs does not.
    const bodies = [...range(34).map(String), 'tab\t line\r\n é語 <&">'];
    await queue.send([]);
    await queue.send(bodies.map((body) => ({ body })));
    const deliveries = await take(bodies.length);
    expect(deliveries.map((delivery) => delivery.body).sort()).toEqual(bodies.sort());
    await Promise.all(deliveries.map((delivery) => delivery.acknowledge()));
    await deliveries[0].postpone(0);
    await deliveries[0].acknowledge();
    expect(await queue.receive(10, 30)).toEqual([]);
  });

  test("carries several messages of the largest size", async () => {
    await queue.send(range(3).map((i) => ({ body: String(i).repeat(PORT_LIMITS.messageBytes) })));
    expect((await take(3)).map((delivery) => delivery.body.length)).toEqual(Array(3).fill(PORT_LIMITS.messageBytes));
  });

  test("wakes a receiver that is waiting, and never before the delay", async () => {
    const start = Date.now();
    const waiting = queue.receive(10, LONG);
    await queue.send([
      { body: "much later", delay: PORT_LIMITS.messageDelay },
      { body: "soon", delay: 150 },
    ]);
    expect((await waiting).map((delivery) => delivery.body)).toEqual(["soon"]);
    expect(Date.now() - start).toBeGreaterThanOrEqual(150);
  });

  test("brings back a postponed message when it is due", async () => {
    await queue.send([{ body: "again" }]);
    await (await take(1))[0].postpone(0);
    const [second] = await take(1);
    expect(second.body).toBe("again");
    await second.postpone(600_000);
    expect(await queue.receive(1, 0)).toEqual([]);
  });

  test("stops waiting on a signal, and loses no message by it", async () => {
    expect(await queue.receive(1, 10 * LONG, AbortSignal.timeout(20))).toEqual([]);
    await queue.send([{ body: "kept" }]);
    expect(await queue.receive(1, LONG, AbortSignal.abort())).toEqual([]);
    expect(await queue.receive(1, 0)).toMatchObject([{ body: "kept" }]);
  });

  test.each([
    [{ body: "" }, "empty"],
    [{ body: "a\0" }, "U+0000"],
    [{ body: "a\x1b" }, "U+001B"],
    [{ body: "\uD83D" }, "U+D83D"],
    [{ body: "é".repeat(PORT_LIMITS.messageBytes / 2 + 1) }, "1048578 bytes"],
    [{ body: "a", delay: PORT_LIMITS.messageDelay + 1 }, "900001"],
  ])("refuses bad message %#, and sends none of its batch", async (message, phrase) => {
    await expectFailure(() => queue.send([{ body: "good" }, message]), StorageError, phrase);
    expect(await queue.receive(1, 0)).toEqual([]);
  });
}
