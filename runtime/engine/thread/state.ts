import { List } from "../../vm/list";
import type { Value } from "../../vm/values";
import { Vector } from "../../vm/vector";

/** A thread that is to be created. */
export interface Spawn {
  readonly thread: number;
  readonly name: string;
  readonly continuation: List;
  readonly pool: string | null;
  readonly once: boolean;
}

/** A permit that a thread holds or has asked for. See `SharingQuestion`. */
export interface Permit {
  readonly name: string;
  readonly limit: number;
  readonly ticket: string;
  readonly orEntry: boolean;
  readonly since: number;
}

/** A thread that a repair reopens: whether it runs again, and which of its children are reopened too. */
export type Reopening = readonly [thread: number, runs: boolean, children: readonly number[]];

/** What most threads never have. It is saved as JSON. */
interface Rare {
  permits?: readonly Permit[];
  /** Those that it had at its fault. */
  permitsAtFault?: readonly Permit[];
  /** For thread 0, and part of its outbox: the repair that it has yet to carry out. */
  repair?: { readonly threads: readonly Reopening[] };
}

/** The part of a thread's record that can grow. It is saved as one value, so its large parts move to blobs. */
export interface ThreadState extends Rare {
  /** Null once the thread has an outcome. */
  continuation: List | null;
  /** See `Machine.fault`. */
  fault: List | null;
  /** The numbers of its children, bar those that are known to have closed. */
  children: List;
  /** The outbox: children that are committed, and may not have been created yet. */
  spawns: Spawn[];
  /** The threads that it is already registered with, for a wait on any one of them. */
  watching: List;
}

export function initialState(continuation: List | null): ThreadState {
  return { continuation, fault: null, children: List.EMPTY, spawns: [], watching: List.EMPTY };
}

export function stateToValue({ continuation, fault, children, spawns, watching, ...rare }: ThreadState): Value {
  const outbox = spawns.map((spawn) => tuple([spawn.thread, spawn.name, spawn.continuation, spawn.pool, spawn.once]));
  return tuple([continuation, children, tuple(outbox), watching, fault, JSON.stringify(rare)]);
}

export function stateFromValue(value: Value): ThreadState {
  if (value === null) return initialState(null);
  type Fields = [List | null, List, List, List, List | null, string];
  const [continuation, children, outbox, watching, fault, rare] = (value as List).toArray() as Fields;
  const spawns = outbox.toArray().map((entry) => {
    const [thread, name, start, pool, once] = (entry as List).toArray() as [
      number,
      string,
      List,
      string | null,
      boolean,
    ];
    return { thread, name, continuation: start, pool, once };
  });
  return { continuation, fault, children, spawns, watching, ...(JSON.parse(rare) as Rare) };
}

function tuple(items: readonly Value[]): List {
  return List.view(Vector.from(items));
}
