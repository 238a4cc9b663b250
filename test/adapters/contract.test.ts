import { openAws } from "../../runtime/aws/local-run";
import { MemoryBlobs } from "../../runtime/local/memory-blobs";
import { MemoryQueue } from "../../runtime/local/memory-queue";
import { MemoryStore } from "../../runtime/local/memory-store";
import { openSqlite } from "../../runtime/local/sqlite-open";
import { systemClock } from "../../runtime/local/system-clock";
import { StorageError } from "../../runtime/ports";
import { startEmulators } from "../support/emulators";
import { describeWith } from "../support/tools";
import { blobsContract } from "./blobs-contract";
import { bytes, expectFailure, fresh, item, range, temporaryFolder } from "./fixtures";
import { queueContract } from "./queue-contract";
import { storeContract } from "./store-contract";

describe("memory", () => {
  const blobs = new MemoryBlobs();
  describe("store", () => storeContract(() => new MemoryStore()));
  describe("blobs", () => blobsContract(() => blobs));
  describe("queue", () => queueContract(() => new MemoryQueue(systemClock)));
});

describe("SQLite", () => {
  const sqlite = openSqlite(temporaryFolder(), { create: true });
  afterAll(() => sqlite.close());
  describe("store", () => storeContract(() => sqlite.store));
  describe("blobs", () => blobsContract(() => sqlite.blobs));
});

describeWith("java", "DynamoDB Local and fauxqs", () => {
  let emulators;
  let aws;
  beforeAll(async () => {
    emulators = await startEmulators();
    aws = await openAws(emulators.env);
  });
  afterAll(async () => {
    aws?.close();
    await emulators?.stop();
  });
  describe("store", () => storeContract(() => aws.store));
  describe("blobs", () => blobsContract(() => aws.blobs));
  describe("queue", () => queueContract(() => aws.openQueue(fresh())));

  test("racing runs create one table and one bucket, given only the endpoints", async () => {
    const endpoints = Object.entries(emulators.env).filter(([name]) => name.startsWith("AWS_ENDPOINT_URL"));
    const env = { ...Object.fromEntries(endpoints), HARK_TABLE: "raced", HARK_BUCKET: "raced" };
    const runs = await Promise.all(range(4).map(() => openAws(env)));
    await runs[0].store.put(item("raced"), "absent");
    await runs[1].blobs.put("raced", bytes("x"));
    expect(await runs[2].store.get(item("raced"))).toMatchObject({ version: 1 });
    expect(await runs[3].blobs.get("raced")).toEqual(bytes("x"));
    expect(await aws.store.get(item("raced"))).toBeUndefined();
    runs.forEach((run) => run.close());
  });

  test("each session has a queue of its own, until it is removed", async () => {
    const [first, again, other] = await Promise.all(["a session/é", "a session/é", "other"].map(aws.openQueue));
    await first.send([{ body: "hint" }]);
    expect(await other.receive(1, 0)).toEqual([]);
    expect(await again.receive(1, 0)).toMatchObject([{ body: "hint" }]);
    await first.remove();
    await again.remove();
    await expectFailure(() => again.send([{ body: "hint" }]), StorageError, "hark-", "does not exist");
  });
});
