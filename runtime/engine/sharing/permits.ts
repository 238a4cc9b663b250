/**
 * A permit's partition has the row `holders`, and a row `queue#TIME#TICKET` for each thread that waits. A thread commits
 * a ticket to its own state before it touches either, and takes it out only after it has left both, so none can leak.
 *
 * A worker that has lost its lease must not add a ticket that its successor has released. So a worker reads `holders`,
 * then commits, then writes on condition of what it read; and a release always sees to it that the version moves.
 */
import type { Item, Key } from "../../ports";
import { contentHash } from "../../vm/codec";
import { FormatError, HarkError, NewerFormatError } from "../../vm/errors";
import type { Engine } from "../engine";
import type { Address } from "../messages";
import { ifReadable, seal, unseal } from "../table/envelope";
import { threadKey } from "../table/keys";
import { unsealThread } from "../table/thread-record";
import type { HeldThread } from "../thread/held-thread";
import type { Permit } from "../thread/state";
import { wake } from "../waking";
import { hasEntry } from "./entries";

const QUEUE = "queue#";
/** Each thread that gets a permit wakes more, if there are more to be had. */
const MOST_WOKEN = 16;
const IDLE_LIFE = 30 * 86_400_000;

type Holder = readonly [ticket: string, session: string];

interface Holders {
  readonly version: number;
  readonly holders: readonly Holder[];
}

interface Waiter extends Address, Pick<Permit, "ticket" | "limit"> {}

/** Gives the answer to `acquire`, or undefined if it has parked the thread. */
export async function acquirePermit(held: HeldThread, asked: Permit): Promise<boolean | undefined> {
  const { engine, id, header, state } = held;
  const known = state.permits?.find(({ ticket }) => ticket === asked.ticket);
  const permit = known ?? asked;
  const { name, ticket, limit } = permit;
  if (!known) {
    if ((state.permits ?? []).filter((each) => each.name === name).length >= limit) {
      throw new HarkError("Deadlock", `This thread would wait for ever for the ${name}, which it holds itself.`);
    }
    state.permits = [...(state.permits ?? []), permit];
    held.meter.add("steps", 1);
  }

  let registered = false;
  for (;;) {
    const { nudges } = held.lease;
    if (asked.orEntry && (await hasEntry(engine, name))) return false;
    const { version, holders } = await readHolders(engine, name);
    if (holders.some(([each]) => each === ticket)) break;
    header.queued = ticket;
    if (holders.length < limit) {
      await held.checkpoint();
      if (await writeHolders(engine, name, [...holders, [ticket, id.session]], version)) break;
    } else if (!registered) {
      await held.checkpoint();
      const body = seal({ ...held.address, ticket, limit } satisfies Waiter);
      await engine.store.put({ ...queueKey(permit), version: 1, body }, "always");
      registered = true;
    } else {
      held.noteWait({ count: 1, on: name, holder: holders[0][1] });
      if (await held.park(nudges)) return undefined;
    }
  }
  if (known || registered) {
    await engine.store.delete([queueKey(permit)]);
    await wakeWaiters(engine, name);
  }
  if (header.queued === ticket) header.queued = undefined;
  return true;
}

export async function releasePermit(held: HeldThread, ticket: string): Promise<null> {
  const { engine, header, state } = held;
  const permit = state.permits?.find((each) => each.ticket === ticket);
  if (!permit) return null;
  const { name } = permit;
  // Otherwise a crash would run the last step again, without the permit.
  await held.checkpoint();
  const waited = header.queued === ticket;
  for (let first: number | undefined; ;) {
    const { version, holders } = await readHolders(engine, name);
    const others = holders.filter(([each]) => each !== ticket);
    if (version !== (first ??= version) && others.length === holders.length) break;
    if (await writeHolders(engine, name, others, version)) break;
  }
  if (waited) await engine.store.delete([queueKey(permit)]);
  await wakeWaiters(engine, name, !waited && permit.orEntry && (await hasEntry(engine, name)));
  if (waited) header.queued = undefined;
  const left = state.permits?.filter((each) => each !== permit);
  state.permits = left?.length ? left : undefined;
  return null;
}

/** Wakes those who have waited longest, as many as there are permits for. */
async function wakeWaiters(engine: Engine, name: string, all = false): Promise<void> {
  const { store, settings } = engine;
  for (;;) {
    const line = await store.query(partitionOf(name), QUEUE, all || settings.sessionsPause ? undefined : MOST_WOKEN);
    const rows = line.filter((row) => !(ifReadable(() => unseal(row)) instanceof FormatError));
    if (rows.length === 0) return;
    const chosen = all ? rows : nextInLine(engine, rows, (await readHolders(engine, name)).holders.length);
    const waiters = chosen.map((row) => unseal<Waiter>(row).header);
    const threads = await store.getMany(waiters.map((waiter) => threadKey(waiter)));
    // A worker that has lost its lease can write a row long after the thread has gone on.
    const waits = threads.map((item, index) => item && isQueued(item, waiters[index].ticket));
    await wake(
      engine,
      waiters.filter((_, index) => waits[index]),
    );
    if (waits.every(Boolean)) return;
    await store.delete(chosen.filter((_, index) => !waits[index]).map(({ partition, sort }) => ({ partition, sort })));
  }
}

/** A damaged thread could never take its turn. One that a newer release wrote can. */
function isQueued(thread: Item, ticket: string): boolean {
  const record = ifReadable(() => unsealThread(thread));
  return record instanceof FormatError ? record instanceof NewerFormatError : record.header.queued === ticket;
}

function nextInLine({ settings }: Engine, rows: readonly Item[], taken: number): Item[] {
  const woken = new Map<string, number>();
  return rows.filter((row) => {
    const { session, limit } = unseal<Waiter>(row).header;
    const line = settings.sessionsPause ? session : "";
    const ahead = woken.get(line) ?? 0;
    return taken + ahead < limit && woken.set(line, ahead + 1);
  });
}

async function readHolders({ store }: Engine, name: string): Promise<Holders> {
  const item = await store.get({ partition: partitionOf(name), sort: "holders" });
  return { version: item?.version ?? 0, holders: item ? unseal<Holder[]>(item).header : [] };
}

function writeHolders(
  { store, clock }: Engine,
  name: string,
  holders: readonly Holder[],
  read: number,
): Promise<boolean> {
  const expires = holders.length === 0 ? clock.now() + IDLE_LIFE : undefined;
  const item = { partition: partitionOf(name), sort: "holders", version: read + 1, body: seal(holders), expires };
  return store.put(item, read || "absent");
}

function queueKey({ name, since, ticket }: Permit): Key {
  return { partition: partitionOf(name), sort: `${QUEUE}${String(since).padStart(15, "0")}#${ticket}` };
}

function partitionOf(name: string): string {
  return `#permit#${contentHash(name)}`;
}
