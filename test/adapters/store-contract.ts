import { ITEM_OVERHEAD_BYTES } from "../../runtime/local/check-limits";
import { PORT_LIMITS, StorageError, type Store } from "../../runtime/ports";
import { bytes, expectFailure, fresh, item, range } from "./fixtures";

export function storeContract(open: () => Store) {
  let store: Store;
  let p: string;
  beforeEach(() => {
    store = open();
    p = fresh();
  });
  const putAll = (items) => Promise.all(items.map((each) => store.put(each, "always")));

  async function listAll(name, options) {
    const entries = [];
    let cursor;
    do {
      const page = await store.list(name, { ...options, cursor });
      expect(page.entries.length).toBeLessThanOrEqual(options.limit);
      entries.push(...page.entries);
      cursor = page.cursor;
    } while (cursor);
    return entries;
  }

  test("gives back what was put, and a put replaces all of it", async () => {
    const full = item(p, "s", {
      version: Number.MAX_SAFE_INTEGER,
      body: new Uint8Array(range(256)).subarray(1),
      listing: { name: p, at: 0 },
      expires: 4_000_000_000_123,
    });
    expect(await store.get(full)).toBeUndefined();
    await store.put(full, "absent");
    expect(await store.get(full)).toEqual({ ...full, nudged: false });
    const bare = item(p, "s", { version: 0, body: new Uint8Array() });
    await store.put(bare, "always");
    expect(await store.get(bare)).toEqual({ ...bare, nudged: false });
    expect(await listAll(p, { limit: 5 })).toEqual([]);
  });

  test("shares no bytes with its callers", async () => {
    const written = item(p, "s", { body: Buffer.from("body") });
    await store.put(written, "always");
    written.body.fill(0);
    (await store.get(written)).body.fill(0);
    expect((await store.get(written)).body).toEqual(bytes("body"));
  });

  test("writes only when the condition holds", async () => {
    expect(await store.put(item(p), 0)).toBe(false);
    expect(await store.put(item(p), "absent")).toBe(true);
    expect(await store.put(item(p, "s", { version: 7 }), "absent")).toBe(false);
    expect(await store.put(item(p, "s", { version: 8 }), 2)).toBe(false);
    expect(await store.put(item(p, "s", { version: 9 }), 1)).toBe(true);
    expect((await store.get(item(p))).version).toBe(9);
  });

  test("lets one of many racing writers win", async () => {
    await store.put(item(p), "absent");
    const won = await Promise.all(range(20).map((i) => store.put(item(p, "s", { version: 2 + i }), 1)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect((await store.get(item(p))).version).toBe(2 + won.indexOf(true));
  });

  test("gets and deletes any number of keys, with repeats and gaps", async () => {
    await putAll(range(120).map((i) => item(p, `${2 * i}`, { version: 2 * i })));
    const numbers = [4, 4, ...range(240).reverse()];
    const keys = numbers.map((i) => ({ partition: p, sort: `${i}` }));
    expect((await store.getMany(keys)).map((found) => found?.version)).toEqual(
      numbers.map((i) => (i % 2 ? undefined : i)),
    );
    await store.delete(keys.slice(0, -1));
    await store.delete([]);
    expect((await store.query(p, "")).map((found) => found.sort)).toEqual(["0"]);
    expect(await store.getMany([])).toEqual([]);
  });

  test("queries by a literal prefix, in the order of UTF-8", async () => {
    const sorts = ["A", "a", "a\0b", "a%", "a'", "a_", "ab", "aé", "a\uFFFD", "a😀", "b"];
    await putAll([...sorts.toReversed().map((sort) => item(p, sort)), item(`${p}x`, "a")]);
    const query = async (prefix) => (await store.query(p, prefix)).map((found) => found.sort);
    expect(await query("")).toEqual(sorts);
    expect(await query("a")).toEqual(sorts.slice(1, -1));
    expect(await query("a%")).toEqual(["a%"]);
    expect(await query("a\0")).toEqual(["a\0b"]);
    expect(await query("c")).toEqual([]);
    expect((await store.query(p, "a", 2)).map((found) => found.sort)).toEqual(sorts.slice(1, 3));
  });

  test("queries past one megabyte", async () => {
    await putAll(range(6).map((i) => item(p, `${i}`, { body: new Uint8Array(300_000) })));
    expect((await store.query(p, "")).map((found) => found.body.length)).toEqual(Array(6).fill(300_000));
  });

  test("a nudge changes the version, the mark and the listing, until the next put", async () => {
    const [before, after] = [fresh(), fresh()].map((name, at) => ({ name, at }));
    const original = item(p, "s", { listing: before, expires: 4_000_000_000_000 });
    expect(await store.nudge(original, after)).toBe(false);
    expect(await store.get(original)).toBeUndefined();
    await store.put(original, "absent");
    expect(await Promise.all(range(3).map(() => store.nudge(original, after)))).toEqual([true, true, true]);
    expect(await store.get(original)).toEqual({ ...original, version: 4, nudged: true, listing: after });
    expect(await listAll(before.name, { limit: 5 })).toEqual([]);
    expect(await listAll(after.name, { limit: 5 })).toEqual([{ partition: p, sort: "s", at: 1 }]);
    expect(await store.put(original, 1)).toBe(false);
    expect(await store.put({ ...(await store.get(original)), version: 5 }, 4)).toBe(true);
    expect((await store.get(original)).nudged).toBe(false);
  });

  test("counts without losing an increment", async () => {
    const key = { partition: p, sort: "count" };
    const sums = await Promise.all(range(20).map(() => store.increment(key, 5)));
    expect(sums.sort((a, b) => a - b)).toEqual(range(20).map((i) => 5 * i + 5));
    expect(await store.increment(key, 0)).toBe(100);
    expect(await store.get(key)).toEqual({ ...key, version: 100, body: new Uint8Array(), nudged: false });
    await store.delete([key]);
    expect(await store.increment(key, -2)).toBe(-2);
  });

  test.each([false, true])("lists by time in pages, newestFirst: %s", async (newestFirst) => {
    const times = range(24).map((i) => 3 * Math.floor(i / 4));
    await putAll(times.map((at, i) => item(`${p}${i % 2 ? "odd" : "even"}${i}`, "s", { listing: { name: p, at } })));
    const check = async (options, expected) => {
      const entries = await listAll(p, { limit: 3, newestFirst, ...options });
      expect(entries.map((entry) => entry.at)).toEqual(newestFirst ? expected.toReversed() : expected);
      expect(new Set(entries.map((entry) => entry.partition)).size).toBe(expected.length);
    };
    await check({}, times);
    await check({ from: -Infinity, until: Infinity, limit: Number.MAX_SAFE_INTEGER }, times);
    await check({ from: 3, until: 12 }, times.slice(4, 20));
    await check({ from: 12, until: 3 }, []);
    await check({ partitionPrefix: `${p}odd`, until: 3 }, [0, 0, 3, 3]);
  });

  test("a cursor outlives its item and a change of range", async () => {
    await putAll(range(6).map((at) => item(p, `${at}`, { listing: { name: p, at } })));
    const { entries, cursor } = await store.list(p, { limit: 2 });
    await store.delete(entries);
    const times = async (options) => (await store.list(p, { limit: 9, ...options })).entries.map((entry) => entry.at);
    expect(await times({})).toEqual([2, 3, 4, 5]);
    expect(await times({ cursor })).toEqual([2, 3, 4, 5]);
    expect(await times({ cursor, from: 4 })).toEqual([4, 5]);
    expect(await times({ cursor, until: 0 })).toEqual([]);
    await expectFailure(() => times({ cursor: "nonsense" }), StorageError, "cursor");
  });

  test("takes the largest item, which can still be nudged, and refuses one byte more", async () => {
    const key = { partition: p.padEnd(PORT_LIMITS.partitionKeyBytes, "p"), sort: "é".repeat(512) };
    const room = PORT_LIMITS.itemBytes - ITEM_OVERHEAD_BYTES - 2048 - 1024;
    const sized = (size) => ({ ...key, version: 2 ** 50, expires: 4_000_000_000_001, body: new Uint8Array(size) });
    expect(await store.put(sized(room), "always")).toBe(true);
    expect(await store.nudge(key, { name: key.partition, at: 2 ** 50 })).toBe(true);
    await expectFailure(() => store.put(sized(room + 1), "always"), StorageError, "409601 bytes");
  });

  test.each([
    [{ partition: "", sort: "s" }, "empty"],
    [{ partition: "p", sort: "" }, "empty"],
    [{ partition: "p".repeat(2049), sort: "s" }, "2049 bytes"],
    [{ partition: "p", sort: "é".repeat(513) }, "1026 bytes"],
    [{ partition: "\uD800", sort: "s" }, "Unicode"],
  ])("refuses bad key %#", async (key, phrase) => {
    await expectFailure(() => store.get(key), StorageError, phrase);
    await expectFailure(() => store.getMany([key]), StorageError, phrase);
    await expectFailure(() => store.put(item(key.partition, key.sort), "always"), StorageError, phrase);
    await expectFailure(() => store.nudge(key, { name: p, at: 1 }), StorageError, phrase);
    await expectFailure(() => store.increment(key, 1), StorageError, phrase);
    await expectFailure(() => store.delete([key]), StorageError, phrase);
  });
}
