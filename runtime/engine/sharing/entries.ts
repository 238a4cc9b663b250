/** Values that all sessions share, by name: the results of `cached`, and the records of jobs. Writers hold a permit. */
import type { Key, Wire } from "../../ports";
import { contentHash } from "../../vm/codec";
import { List } from "../../vm/list";
import type { SharingQuestion } from "../../vm/requests";
import type { Value } from "../../vm/values";
import { fetchJson } from "../call-runner";
import { randomUuid } from "../chance";
import type { Engine } from "../engine";
import { pagesOf } from "../pages";
import { seal, unseal } from "../table/envelope";
import type { HeldThread } from "../thread/held-thread";
import { fromWire, toWire } from "../wire";

const LARGEST_INLINE = 16 * 1024;
const EXPIRING_BLOBS = "expiring-blobs";
const BLOB_PARTITION = "#blob#";
/** Leaves a reader that found the entry alive the time to fetch its blob. */
const BLOB_GRACE = 3_600_000;

interface Entry {
  /** It is data, so it outlives the program that made it. A large one is in a blob instead. */
  readonly value?: Wire;
  readonly blob?: string;
  readonly until?: number;
}

export async function hasEntry(engine: Engine, name: string): Promise<boolean> {
  return (await readEntry(engine, name)) !== undefined;
}

export async function recall(engine: Engine, name: string): Promise<Value> {
  const entry = await readEntry(engine, name);
  if (!entry) return null;
  return List.from([fromWire(entry.blob ? await fetchJson(engine, entry.blob) : (entry.value ?? null))]);
}

export async function remember(held: HeldThread, question: SharingQuestion & { kind: "remember" }): Promise<null> {
  const { engine } = held;
  const value = toWire(question.value, "A cache or a job");
  const until = question.milliseconds === undefined ? undefined : engine.clock.now() + question.milliseconds;
  const json = JSON.stringify(value);
  const entry: Entry =
    json.length > LARGEST_INLINE ? { blob: await storeBlob(engine, json, until), until } : { value, until };
  const key = entryKey(question.name);
  for (;;) {
    const version = (await engine.store.get(key))?.version ?? 0;
    // Between the read and the write, so that a worker that has lost its lease cannot replace a later entry.
    await held.checkpoint();
    const item = { ...key, version: version + 1, body: seal(entry), expires: until };
    if (await engine.store.put(item, version || "absent")) return null;
  }
}

export async function expireEntryBlobs({ store, blobs, clock }: Engine): Promise<void> {
  for await (const page of pagesOf(store, EXPIRING_BLOBS, { until: clock.now() })) {
    for (const { partition, sort } of page) {
      await blobs.deleteAll(blobFolder(partition.slice(BLOB_PARTITION.length)));
      await store.delete([{ partition, sort }]);
    }
  }
}

async function readEntry({ store, clock }: Engine, name: string): Promise<Entry | undefined> {
  const item = await store.get(entryKey(name));
  const entry = item && unseal<Entry>(item).header;
  return (entry?.until ?? Infinity) > clock.now() ? entry : undefined;
}

async function storeBlob({ store, blobs, clock }: Engine, json: string, until?: number): Promise<string> {
  const id = randomUuid(clock);
  if (until !== undefined) {
    const listing = { name: EXPIRING_BLOBS, at: until + BLOB_GRACE };
    await store.put({ partition: BLOB_PARTITION + id, sort: "blob", version: 1, body: seal({}), listing }, "always");
  }
  const name = `${blobFolder(id)}value.json`;
  await blobs.put(name, Buffer.from(json));
  return name;
}

function blobFolder(id: string): string {
  return `entries/${id}/`;
}

function entryKey(name: string): Key {
  return { partition: `#entry#${contentHash(name)}`, sort: "entry" };
}
