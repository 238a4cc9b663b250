/**
 * A callback is a thread's record with no code. It is nobody's child, so one that never comes keeps no session open.
 * Whoever delivers it writes its outcome, and a worker then tells its waiters as it would for any thread.
 */
import { contentHash } from "../../vm/codec";
import { Hash } from "../../vm/hash";
import { Future, type Value } from "../../vm/values";
import { randomToken } from "../chance";
import type { Engine } from "../engine";
import { hint } from "../messages";
import { SESSION_ID } from "../sessions/ids";
import { findSession } from "../sessions/listing";
import { dueListing, threadKey, type ThreadId } from "../table/keys";
import { newThread, NO_SECTION, sealThread, type ThreadHeader, unsealThread } from "../table/thread-record";
import { CANCELLED, type Outcome, saveOutcome } from "../thread/outcome";

export const CALLBACK_PATH = "/_hark/callbacks/";

const SECRET_BYTES = 18;
/** The number, the secret and the session. It begins with a digit, so a command line never takes it for a flag. */
const ID = new RegExp(`^(\\d{1,15})\\.([\\w-]{24})\\.(${SESSION_ID})$`);

/** `late`: it has been delivered or cancelled. `gone`: its session has finished, or was cancelled. */
export type CallbackReceipt = "delivered" | "late" | "gone" | "unknown";

/** If the thread that asked dies before it commits, nobody ever learns the id. */
export async function createCallback(
  engine: Engine,
  id: ThreadId,
  parent: number,
  creator: ThreadHeader,
): Promise<Value> {
  const secret = randomToken(engine.clock, SECRET_BYTES);
  const { executable, depth } = creator;
  const origin = { executable, name: "callback", parent, depth, created: engine.clock.now() };
  const record = newThread({ ...origin, callback: contentHash(secret) }, NO_SECTION);
  record.header.status = "stopped";
  await engine.store.put({ ...threadKey(id), version: 1, body: sealThread(record) }, "absent");
  const name = `${id.thread}.${secret}.${id.session}`;
  return Hash.of({ id: name, url: `${engine.settings.url}${CALLBACK_PATH}${name}`, future: new Future(id.thread) });
}

export function sessionOfCallback(name: string): string | undefined {
  return ID.exec(name)?.[3];
}

export async function deliverCallback(engine: Engine, name: string, value: Value): Promise<CallbackReceipt> {
  const [matched, thread, secret, session] = ID.exec(name) ?? [];
  if (!matched) return "unknown";
  return resolve(engine, { session, thread: Number(thread) }, { kind: "finished", value }, async (header) => {
    if (header.callback !== contentHash(secret)) return "unknown";
    if (header.outcome) return undefined;
    // A broken session may yet be retried.
    const status = (await findSession(engine, session))?.status;
    return status === "running" || status === "broken" ? undefined : "gone";
  });
}

/** For a caller that has other proof of its right. */
export async function settleCallback(engine: Engine, id: ThreadId, value: Value): Promise<void> {
  await resolve(engine, id, { kind: "finished", value }, async ({ callback }) => (callback ? undefined : "unknown"));
}

export async function closeCallback(engine: Engine, id: ThreadId): Promise<void> {
  const failure = { kind: CANCELLED.kind, message: "The callback was cancelled.", thread: id.thread, trace: [] };
  await resolve(engine, id, { kind: "cancelled", failure });
}

async function resolve(
  engine: Engine,
  id: ThreadId,
  outcome: Outcome,
  refusal?: (header: ThreadHeader) => Promise<CallbackReceipt | undefined>,
): Promise<CallbackReceipt> {
  const { store, clock, queue } = engine;
  const delivery = randomToken(clock);
  for (;;) {
    const item = await store.get(threadKey(id));
    if (!item) return "unknown";
    const record = unsealThread(item);
    const refused = await refusal?.(record.header);
    if (refused) return refused;
    if (record.header.outcome) {
      // Whoever wrote it may have died before sending this.
      if (record.header.status === "ready") await queue.send([hint(clock, id)]);
      return record.header.delivery === delivery ? "delivered" : "late";
    }

    const result = await saveOutcome(await engine.values(id.session, record.header), outcome);
    const ending = { status: "ready", outcome: outcome.kind, ended: clock.now(), closed: true, delivery } as const;
    const body = sealThread({ ...record, header: { ...record.header, ...ending }, result });
    const listing = dueListing(id, engine.overdueAt());
    if (await store.put({ ...threadKey(id), version: item.version + 1, body, listing }, item.version)) {
      await queue.send([hint(clock, id)]);
      return "delivered";
    }
  }
}
