import type { Item, Store } from "../../ports";
import type { CallTotals, StoredBill } from "../billing/bill";
import type { StoredEvent } from "../events";
import { seal, unseal } from "./envelope";
import { threadKey, type ThreadId } from "./keys";

/** The hashes that a session is pinned to. */
export interface Code {
  readonly executable: string;
  readonly bundle?: string;
}

export type OutcomeKind = "finished" | "broken" | "cancelled";

export const CANCEL_LEVELS = { none: 0, raise: 1, halt: 2 } as const;
export type CancelLevel = (typeof CANCEL_LEVELS)[keyof typeof CANCEL_LEVELS];

export interface ThreadHeader extends Code {
  /** The function that it began with. */
  readonly name: string;
  /** Thread 0 has none. */
  readonly parent?: number;
  /** How many ancestors it has. */
  readonly depth: number;
  readonly created: number;
  readonly pool?: string;
  /** For thread 0: who started the session. */
  readonly caller?: string;
  /** For thread 0: its program was sent with its start, and is not the deployed one. */
  readonly uploaded?: true;
  /** Set if this is a callback, which has no code and is resolved from outside: the hash of the secret in its id. */
  readonly callback?: string;
  /** Tells whoever resolved the callback that it was their write, if its reply was lost. */
  readonly delivery?: string;

  /** A thread with an outcome is not `stopped` until it has told its waiters, and its descendants have stopped. */
  status: "ready" | "running" | "waiting" | "stopped";
  /** Raised by every claim. Only the worker that raised it last may commit. */
  epoch: number;
  /** While it is running. */
  lease?: { readonly host: string; readonly claim: string; readonly until: number };
  /** The message under which it was last claimed, and when. */
  message?: string;
  claimed?: number;
  /** How many turns in a row have died without progress, and the last one's error if it left one. */
  tries?: number;
  cause?: string;
  /** How many workers, and processes of its foreign calls, have ever died under it. */
  deaths?: number;

  /** How many foreign calls, sends and receives have ended. It tells each of them from the others. */
  steps: number;
  /** Set from just before a foreign call until its result is committed. */
  attempt?: number;
  /** Set while another function makes that call. `losses` is how often the call has killed its process. */
  remote?: { readonly began: number; readonly losses: number };
  /** See `CallMessage`. */
  ticket?: number;
  /** All its calls are at-most-once for now. */
  once?: true;
  /** The place in a channel that it has committed to fill or to empty. */
  slot?: number;
  /** The channel that it is registered with, as a receiver. */
  listening?: number;
  /** The ticket of the permit that it is waiting for. */
  queued?: string;
  /** When the sleep, or the wait with a time limit, that it is in will end. */
  wakeAt?: number;
  /** Instructions, steps and output that are not yet in the session's counters. */
  used: readonly [number, number, number];
  bill?: StoredBill;
  calls?: CallTotals;
  /** The number of open children at which to look for those that have closed. */
  pruneAt?: number;

  /** What its `cancel` row said when it was last nudged, and how much of that it has acted on. */
  cancel?: CancelLevel;
  cancelTaken?: CancelLevel;
  /** A cancel reached it before it had an outcome. */
  interrupted?: true;

  /** The latest repair of the session that has reopened it, from 1. */
  repairs?: number;
  /** It has been reopened, and must not run until the others have been. */
  mending?: true;
  /** It must take back the permits that it held when it failed. */
  regaining?: true;

  outcome?: OutcomeKind;
  ended?: number;
  /** Those who wait for its outcome have been woken. */
  announced?: true;
  /** It and all its descendants have an outcome. */
  closed?: true;
  /** It, or a descendant that has closed, has failed. Whether the error was handled is settled when thread 0 closes. */
  troubled?: true;
  /** For thread 0: no thread below this number has an error that nobody received. */
  audited?: number;
  /** For thread 0: the session's own record may not have been written yet. */
  unlisted?: true;
  /** For thread 0: the session is being deleted. */
  expired?: true;

  /** The latest events, and how many pages of earlier ones have been written. */
  events: readonly StoredEvent[];
  eventPages: number;
  /** How many lines it has printed in all, and how many pages of them have been written. */
  printed: number;
  outputPages: number;
  /** The stamp of the last line that it printed or has learnt of. See `Journal.print`. */
  stamp?: number;
}

/** The sections are saved values, or empty. */
export interface ThreadRecord {
  readonly header: ThreadHeader;
  /** See `ThreadState`. */
  readonly state: Uint8Array;
  /** The latest output: stamps and texts in turn. */
  readonly output: Uint8Array;
  /** The value, or the failure as JSON. */
  readonly result: Uint8Array;
}

export const NO_SECTION = new Uint8Array(0);

type Origin = Pick<
  ThreadHeader,
  | "executable"
  | "bundle"
  | "name"
  | "parent"
  | "depth"
  | "created"
  | "pool"
  | "caller"
  | "uploaded"
  | "unlisted"
  | "stamp"
  | "once"
  | "callback"
>;

export function newThread(origin: Origin, state: Uint8Array): ThreadRecord {
  const counts = { epoch: 0, steps: 0, eventPages: 0, printed: 0, outputPages: 0 };
  const header: ThreadHeader = { status: "ready", used: [0, 0, 0], events: [], ...origin, ...counts };
  return { header, state, output: NO_SECTION, result: NO_SECTION };
}

/**
 * On Node 20, an object that begins with a spread gets a hidden class of its own for each key that is added to it, which
 * takes a sixth of a short thread's time. So code that runs at every commit uses this, or puts its spread last.
 */
export function withChanges(header: ThreadHeader, changes: Partial<ThreadHeader> = {}): ThreadHeader {
  return Object.assign({}, header, changes);
}

export function sealThread({ header, state, output, result }: ThreadRecord): Uint8Array {
  return seal(header, [state, output, result]);
}

export function unsealThread(item: Item): ThreadRecord {
  const { header, sections } = unseal<ThreadHeader>(item);
  return { header, state: sections[0], output: sections[1], result: sections[2] };
}

export async function readThread(store: Store, id: ThreadId): Promise<ThreadRecord | undefined> {
  const item = await store.get(threadKey(id));
  return item && unsealThread(item);
}

export async function readThreads(
  store: Store,
  session: string,
  threads: readonly number[],
): Promise<Map<number, ThreadRecord>> {
  const keys = threads.map((thread) => threadKey({ session, thread }));
  const items = keys.length === 1 ? [await store.get(keys[0])] : await store.getMany(keys);
  const records = new Map<number, ThreadRecord>();
  items.forEach((item, index) => item && records.set(threads[index], unsealThread(item)));
  return records;
}
