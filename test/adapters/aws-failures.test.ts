import { once } from "node:events";
import { createServer } from "node:http";
import { DynamoStore } from "../../runtime/aws/dynamo-store";
import { openAws } from "../../runtime/aws/local-run";
import { readSettings } from "../../runtime/aws/local-settings";
import { S3Blobs } from "../../runtime/aws/s3-blobs";
import { SqsQueue } from "../../runtime/aws/sqs-queue";
import { systemClock } from "../../runtime/local/system-clock";
import { StorageError, TransientError } from "../../runtime/ports";
import { expectFailure, item, range } from "./fixtures";

/** Stands in for an SDK client, to give the replies that no emulator gives. */
function fakeClient(reply): any {
  const inputs = [];
  return {
    inputs,
    async send({ input }, options) {
      return reply(input, inputs.push(input), options);
    },
  };
}

const failing = (fields) => fakeClient(() => Promise.reject(Object.assign(new Error("refused"), fields)));
const keys = (count) => range(count).map((i) => ({ partition: "p", sort: `${i}` }));

beforeEach(() => jest.spyOn(systemClock, "sleep").mockImplementation(async () => {}));
afterEach(() => jest.restoreAllMocks());

describe("DynamoDB", () => {
  test("reads unprocessed keys again, consistently", async () => {
    const client = fakeClient(({ RequestItems: { t } }) => ({
      Responses: { t: t.Keys.slice(0, 9).map((key) => ({ ...key, v: { N: key.s.S } })) },
      UnprocessedKeys: { t: { Keys: t.Keys.slice(9) } },
    }));
    expect((await new DynamoStore(client, "t").getMany(keys(150))).map((found) => found.version)).toEqual(range(150));
    expect(client.inputs.every((input) => input.RequestItems.t.ConsistentRead)).toBe(true);
  });

  test("gets and queries consistently, and writes the TTL in seconds", async () => {
    const client = fakeClient(() => ({}));
    const store = new DynamoStore(client, "t");
    await store.get(item("p"));
    await store.query("p", "");
    await store.put(item("p", "s", { expires: 7001 }), "always");
    const consistent = { ConsistentRead: true };
    expect(client.inputs).toMatchObject([consistent, consistent, { Item: { x: { N: "8" } } }]);
  });

  test("deletes unprocessed items again, a few batches at a time", async () => {
    const deleted = new Set();
    let [active, peak] = [0, 0];
    const client = fakeClient(async ({ RequestItems: { t } }) => {
      peak = Math.max(peak, ++active);
      await new Promise(setImmediate);
      active--;
      for (const write of t.slice(0, 20)) deleted.add(write.DeleteRequest.Key.s.S);
      return { UnprocessedItems: { t: t.slice(20) } };
    });
    await new DynamoStore(client, "t").delete(keys(1000));
    expect([deleted.size, peak]).toEqual([1000, 8]);
  });

  test("gives up for now when nothing is ever processed", async () => {
    const client = fakeClient((input) => ({ UnprocessedItems: input.RequestItems }));
    await expectFailure(() => new DynamoStore(client, "t").delete(keys(3)), TransientError, "table t");
  });
});

describe("SQS", () => {
  test("sends again only the entries that failed, with delays rounded up", async () => {
    const Failed = [
      { Id: "1", SenderFault: false, Code: "InternalError" },
      { Id: "3", SenderFault: true, Code: "RequestThrottled" },
    ];
    const client = fakeClient((_, call) => (call === 1 ? { Failed } : {}));
    await new SqsQueue(client, "url").send(range(4).map((i) => ({ body: `m${i}`, delay: i * 500 })));
    expect(client.inputs).toHaveLength(2);
    expect(client.inputs[1].Entries).toMatchObject([
      { MessageBody: "m1", DelaySeconds: 1 },
      { MessageBody: "m3", DelaySeconds: 2 },
    ]);
  });

  test("reports an entry that can never be sent", async () => {
    const client = fakeClient(() => ({ Failed: [{ Id: "0", SenderFault: true, Code: "InvalidMessageContents" }] }));
    await expectFailure(() => new SqsQueue(client, "url").send([{ body: "m" }]), StorageError, "InvalidMessage", "url");
  });

  test("keeps a batch within ten messages and one megabyte", async () => {
    const client = fakeClient(() => ({}));
    const bodies = [...Array(3).fill("é".repeat(200_000)), ...Array(12).fill("m")];
    await new SqsQueue(client, "url").send(bodies.map((body) => ({ body })));
    expect(client.inputs.map((input) => input.Entries.length)).toEqual([2, 10, 3]);
  });

  test("acknowledges together, retries a failure and forgives a stale receipt", async () => {
    const Failed = [
      { Id: "0", SenderFault: true, Code: "ReceiptHandleIsInvalid" },
      { Id: "2", SenderFault: false, Code: "InternalError" },
    ];
    const replies = [{ Messages: range(5).map((i) => ({ Body: "m", ReceiptHandle: `r${i}` })) }, { Failed }, {}];
    const client = fakeClient(() => replies.shift());
    const deliveries = await new SqsQueue(client, "url").receive(99, 60_000);
    await Promise.all(deliveries.map((delivery) => delivery.acknowledge()));
    expect(client.inputs).toMatchObject([
      { MaxNumberOfMessages: 10, WaitTimeSeconds: 20 },
      { Entries: { length: 5 } },
      { Entries: [{ ReceiptHandle: "r2" }] },
    ]);
  });

  test("cuts a long poll short on a signal", async () => {
    const client = fakeClient((_, __, { abortSignal }) => once(abortSignal, "abort").then(() => Promise.reject({})));
    const controller = new AbortController();
    const waiting = new SqsQueue(client, "url").receive(1, 60_000, controller.signal);
    controller.abort();
    expect(await waiting).toEqual([]);
  });
});

describe("S3", () => {
  test("deletes page after page, and again what failed", async () => {
    const replies = [
      { Contents: [{ Key: "a" }, { Key: "b" }], NextContinuationToken: "more" },
      { Errors: [{ Key: "b", Code: "InternalError" }] },
      {},
      { Contents: [{ Key: "c" }] },
      { Errors: [{ Key: "c", Code: "AccessDenied" }] },
    ];
    const client = fakeClient(() => replies.shift());
    await expectFailure(() => new S3Blobs(client, "b").deleteAll(""), StorageError, "bucket b", "AccessDenied");
    expect(client.inputs.slice(2, 4)).toMatchObject([
      { Delete: { Objects: [{ Key: "b" }] } },
      { ContinuationToken: "more" },
    ]);
  });
});

test.each([
  [{ name: "ProvisionedThroughputExceededException" }, TransientError, "Throughput"],
  [{ name: "ThrottlingException" }, TransientError, "Throttling"],
  [{ name: "TransactionConflictException" }, TransientError, "Conflict"],
  [{ name: "SlowDown" }, TransientError, "SlowDown"],
  [{ name: "TimeoutError" }, TransientError, "Timeout"],
  [{ $metadata: { httpStatusCode: 502 } }, TransientError, "refused"],
  [{ code: "ECONNRESET" }, TransientError, "ECONNRESET"],
  [{ name: "ResourceNotFoundException" }, StorageError, "does not exist"],
  [{ name: "NoSuchBucket" }, StorageError, "does not exist"],
  [{ name: "AccessDeniedException" }, StorageError, "access to it"],
  [{ name: "ExpiredTokenException" }, StorageError, "renew"],
  [{ name: "CredentialsProviderError" }, StorageError, "AWS_PROFILE"],
  [{ message: "Region is missing" }, StorageError, "AWS_REGION"],
])("every adapter explains %j", async (fields, errorClass, phrase) => {
  const client = failing(fields);
  await expectFailure(() => new DynamoStore(client, "mine").put(item("p"), 1), errorClass, "table mine", phrase);
  await expectFailure(() => new SqsQueue(client, "mine").receive(1, 0), errorClass, "queue mine", phrase);
  await expectFailure(() => new S3Blobs(client, "mine").get("name"), errorClass, "bucket mine", phrase);
});

describe("settings", () => {
  const url = "http://127.0.0.1:8000";

  test.each([
    [{}, "Set HARK_TABLE and HARK_BUCKET"],
    [{ HARK_TABLE: "t", AWS_ENDPOINT_URL: "" }, "Set HARK_BUCKET"],
    [{ AWS_ENDPOINT_URL_DYNAMODB: url }, "Set AWS_ENDPOINT_URL_SQS and AWS_ENDPOINT_URL_S3"],
    [{ AWS_ENDPOINT_URL_DYNAMODB: url, AWS_ENDPOINT_URL_S3: url }, "Set AWS_ENDPOINT_URL_SQS too"],
    [{ AWS_ENDPOINT_URL: "localhost:8000" }, 'AWS_ENDPOINT_URL is "localhost:8000"'],
  ])("refuses %j", (env, phrase) => expectFailure(() => readSettings(env), StorageError, phrase));

  test("a service's own endpoint comes first, and real AWS gets no dummies", () => {
    expect(readSettings({ AWS_ENDPOINT_URL: url, AWS_ENDPOINT_URL_S3: `${url}/s3` })).toMatchObject({
      emulators: { DYNAMODB: url, SQS: url, S3: `${url}/s3` },
      table: "hark",
      bucket: "hark-blobs",
    });
    const real = readSettings({ HARK_TABLE: "t", HARK_BUCKET: "b", AWS_DEFAULT_REGION: "eu-west-2" });
    expect(real).toEqual({ table: "t", bucket: "b", region: "eu-west-2" });
  });

  test("an emulator that has stopped is named", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const AWS_ENDPOINT_URL = `http://127.0.0.1:${(server.address() as any).port}`;
    await once(server.close(), "close");
    const env = { AWS_ENDPOINT_URL, AWS_EC2_METADATA_DISABLED: "true" };
    await expectFailure(() => openAws(env), StorageError, AWS_ENDPOINT_URL, "Start the emulator");
  });
});
