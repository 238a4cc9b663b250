/** The runner's side of table/call-record.ts. */
import type { ForeignCall, ForeignResult, Item } from "../ports";
import { contentHash } from "../vm/codec";
import { FormatError } from "../vm/errors";
import { randomToken } from "./chance";
import type { Engine } from "./engine";
import type { Message } from "./messages";
import { type CallMessage, type CallRecord, callVersion, LARGEST_INLINE_CALL } from "./table/call-record";
import { seal, unseal } from "./table/envelope";
import { callKey, sessionBlobs } from "./table/keys";
import { wake } from "./waking";

/** `run` must have stopped by `until`. */
export async function runCall(
  engine: Engine,
  message: Message & CallMessage,
  until: number,
  run: (call: ForeignCall) => Promise<ForeignResult>,
): Promise<void> {
  const { store } = engine;
  const key = callKey(message);
  const claimed = callVersion(message.ticket, "claimed");
  const answered = callVersion(message.ticket, "answered");
  const call = message.call ?? (await fetchJson<ForeignCall>(engine, message.blob ?? ""));

  const claim = randomToken(engine.clock);
  let item: Item | undefined;
  let mine = false;
  while (!mine && ((item = await store.get(key))?.version ?? 0) < claimed) {
    mine = await store.put({ ...key, version: claimed, body: seal({ claim, until }) }, item?.version ?? "absent");
  }
  if (mine || (item?.version === claimed && unseal<CallRecord>(item).header.claim === claim)) {
    const result = await run(call);
    const blob = await storeIfLarge(engine, message.session, result);
    await store.put({ ...key, version: answered, body: seal(blob ? { blob } : { result }) }, claimed);
  } else if (item?.version !== answered) {
    return;
  }
  await wake(engine, [message]);
}

/** Gives the name of the blob, if it made one. */
export async function storeIfLarge(engine: Engine, session: string, content: object): Promise<string | undefined> {
  const json = JSON.stringify(content);
  if (json.length <= LARGEST_INLINE_CALL) return undefined;
  const name = `${sessionBlobs(session)}${contentHash(json)}.json`;
  await engine.blobs.put(name, Buffer.from(json));
  return name;
}

export async function fetchJson<T>(engine: Engine, name: string): Promise<T> {
  const bytes = await engine.blobs.get(name);
  if (!bytes) throw new FormatError(`The blob ${name} is missing.`);
  try {
    return JSON.parse(Buffer.from(bytes).toString()) as T;
  } catch {
    throw new FormatError(`The blob ${name} is damaged. Restore it from a backup.`);
  }
}
