/**
 * An action for a connector is a row beside a callback, which the thread awaits. The row is in its connector's list at
 * the time from which it can be taken, so a lease is just a later time. An answer is written to the row, on condition
 * of the lease, and then passed to the callback. If that is cut short, whoever next takes the row does it.
 */
import type { Item, Wire } from "../../ports";
import { contentHash } from "../../vm/codec";
import { FormatError } from "../../vm/errors";
import { Hash } from "../../vm/hash";
import type { SharingQuestion } from "../../vm/requests";
import type { Value } from "../../vm/values";
import { fetchJson, storeIfLarge } from "../call-runner";
import { randomToken } from "../chance";
import type { Engine } from "../engine";
import { pagesOf } from "../pages";
import { quotaOf } from "../sessions/ids";
import { findSession } from "../sessions/listing";
import { seal, unseal } from "../table/envelope";
import { threadKey, type ThreadId, threadOfKey } from "../table/keys";
import { readThread } from "../table/thread-record";
import type { HeldThread } from "../thread/held-thread";
import { fromWire, toWire } from "../wire";
import { settleCallback } from "./callbacks";

const MOST_ATTEMPTS = 10;
/** How long whoever wrote an answer has to pass it on. */
const PASSING = 10_000;

export type ActionAnswer =
  { readonly result: Value } | { readonly error: { readonly kind: string; readonly message: string } };

/** A large one is in a blob. */
type Stored = { readonly inline: Wire } | { readonly blob: string };

interface Action {
  readonly connector: string;
  readonly input: Stored;
  readonly once: boolean;
  readonly attempts: number;
  readonly lease?: string;
  readonly answer?: Stored;
}

export interface Lease extends ThreadId {
  readonly secret: string;
}

export interface TakenAction {
  readonly lease: Lease;
  readonly until: number;
  readonly attempt: number;
  readonly input: Value;
}

export async function offerAction(held: HeldThread, question: SharingQuestion & { kind: "offer" }): Promise<null> {
  const { engine } = held;
  const { connector, future, once } = question;
  const id = { ...held.id, thread: future };
  const input = await store(engine, id, toWire(question.input, "A connector"));
  held.meter.add("steps", 1);
  await held.checkpoint();
  const listing = { name: listOf(connector, quotaOf(id.session)), at: engine.clock.now() };
  const body = seal({ connector, input, once, attempts: 0 } satisfies Action);
  await engine.store.put({ ...threadKey(id, "action"), version: 1, body, listing }, "absent");
  held.note({ kind: "wait", count: 1, on: `connector ${connector}` });
  return null;
}

/** Leases the action that has waited longest, among those of the sessions in just that quota. */
export async function takeAction(
  engine: Engine,
  connector: string,
  quota: string | undefined,
  duration: number,
): Promise<TakenAction | undefined> {
  const until = engine.clock.now();
  for await (const page of pagesOf(engine.store, listOf(connector, quota), { until, limit: 20 })) {
    for (const id of page.map(threadOfKey)) {
      try {
        const taken = await take(engine, id, duration);
        if (taken) return taken;
      } catch (error) {
        // One session's unreadable record must not hold up the actions behind it.
        if (!(error instanceof FormatError)) throw error;
      }
    }
  }
  return undefined;
}

/** Settles the action instead, if that is all that it needs. */
async function take(engine: Engine, id: ThreadId, duration: number): Promise<TakenAction | undefined> {
  const { clock } = engine;
  const row = await Row.read(engine, id);
  if (!row || row.until === undefined || row.until > clock.now()) return undefined;
  const { connector, answer, attempts, once, input } = row.action;
  if (answer || !(await isWanted(engine, id))) return void (await row.finish());
  if (attempts >= (once ? 1 : MOST_ATTEMPTS)) {
    const lost = once ? "may or may not have had its effect: its lease ran out" : `lost its lease ${attempts} times`;
    const error = { kind: once ? "Interrupted" : "WorkerDied", message: `The connector ${connector} ${lost}.` };
    return void (await row.answer({ error }, randomToken(clock)));
  }
  const [secret, until] = [randomToken(clock, 18), clock.now() + duration];
  if (!(await row.write({ lease: secret, attempts: attempts + 1 }, until))) return undefined;
  return { lease: { ...id, secret }, until, attempt: attempts + 1, input: await load(engine, input) };
}

/** Gives the lease's new end, or undefined if it is lost or the action is no longer wanted. */
export async function renewLease(engine: Engine, lease: Lease, duration: number): Promise<number | undefined> {
  const row = await Row.read(engine, lease);
  const until = engine.clock.now() + duration;
  const renewed = row?.isHeldBy(lease) && (await isWanted(engine, lease)) && (await row.write({}, until));
  return renewed ? until : undefined;
}

/** Gives false if the lease is lost. Its holder can repeat an answer, and the first one stands. */
export async function answerAction(engine: Engine, lease: Lease, answer: ActionAnswer): Promise<boolean> {
  for (;;) {
    const row = await Row.read(engine, lease);
    if (row?.action.answer && row.action.lease === lease.secret) return row.finish().then(() => true);
    if (!row?.isHeldBy(lease)) return false;
    if (await row.answer(answer, lease.secret)) return true;
  }
}

/** An action's row, as it was last read or written. It has left its list when there is nothing more to do. */
class Row {
  action: Action;

  private constructor(
    private readonly engine: Engine,
    private readonly id: ThreadId,
    private item: Omit<Item, "nudged">,
  ) {
    this.action = unseal<Action>({ ...item, nudged: false }).header;
  }

  static async read(engine: Engine, id: ThreadId): Promise<Row | undefined> {
    const item = await engine.store.get(threadKey(id, "action"));
    return item && new Row(engine, id, item);
  }

  get until(): number | undefined {
    return this.item.listing?.at;
  }

  isHeldBy({ secret }: Lease): boolean {
    return this.action.lease === secret && !this.action.answer && (this.until ?? 0) > this.engine.clock.now();
  }

  async answer(answer: ActionAnswer, lease: string): Promise<boolean> {
    const value = "error" in answer ? Hash.of({ error: Hash.of({ ...answer.error }) }) : Hash.of({ ok: answer.result });
    const stored = await store(this.engine, this.id, toWire(value));
    if (!(await this.write({ answer: stored, lease }, this.engine.clock.now() + PASSING))) return false;
    await this.finish();
    return true;
  }

  async finish(): Promise<void> {
    const { engine, id, action } = this;
    if (action.answer) await settleCallback(engine, id, await load(engine, action.answer));
    if (this.until !== undefined) await this.write({}, undefined);
  }

  /** A write that seems to have failed may have been this one, with its reply lost. */
  async write(change: Partial<Action>, until: number | undefined): Promise<boolean> {
    const { store } = this.engine;
    const action = { ...this.action, ...change };
    const listing =
      until === undefined ? until : { name: listOf(action.connector, quotaOf(this.id.session)), at: until };
    const item = { ...threadKey(this.id, "action"), version: this.item.version + 1, body: seal(action), listing };
    if (!(await store.put(item, this.item.version))) {
      const found = await store.get(item);
      if (found?.version !== item.version || Buffer.compare(found.body, item.body) !== 0) return false;
    }
    Object.assign(this, { action, item });
    return true;
  }
}

/** A cancel closes the callback, unless it was forced. A broken session may yet be retried. */
async function isWanted(engine: Engine, id: ThreadId): Promise<boolean> {
  const [callback, session] = await Promise.all([readThread(engine.store, id), findSession(engine, id.session)]);
  const isLive = session?.status === "running" || session?.status === "broken";
  return isLive && callback?.header.callback !== undefined && !callback.header.outcome;
}

function listOf(connector: string, quota: string | undefined): string {
  return `connector#${contentHash(JSON.stringify([quota, connector]))}`;
}

async function store(engine: Engine, { session }: ThreadId, wire: Wire): Promise<Stored> {
  const blob = await storeIfLarge(engine, session, [wire]);
  return blob ? { blob } : { inline: wire };
}

async function load(engine: Engine, stored: Stored): Promise<Value> {
  return fromWire("blob" in stored ? (await fetchJson<[Wire]>(engine, stored.blob))[0] : stored.inline);
}
