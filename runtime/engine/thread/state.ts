import { List } from "../../vm/list";
import type { Value } from "../../vm/values";
import { Vector } from "../../vm/vector";

/** A thread that is to be created. */
export interface Spawn {
  readonly thread: number;
  readonly name: string;
  readonly continuation: List;
  readonly pool: string | null;
}

/** The part of a thread's record that can grow. It is saved as one value, so its large parts move to blobs. */
export interface ThreadState {
  /** Null once the thread has an outcome. */
  continuation: List | null;
  /** The numbers of its children, bar those that are known to have closed. */
  children: List;
  /** The outbox: children that are committed, and may not have been created yet. */
  spawns: Spawn[];
  /** The threads that it is already registered with, for a wait on any one of them. */
  watching: List;
}

export function initialState(continuation: List | null): ThreadState {
  return { continuation, children: List.EMPTY, spawns: [], watching: List.EMPTY };
}

export function stateToValue({ continuation, children, spawns, watching }: ThreadState): Value {
  const outbox = spawns.map((spawn) => tuple([spawn.thread, spawn.name, spawn.continuation, spawn.pool]));
  return tuple([continuation, children, tuple(outbox), watching]);
}

export function stateFromValue(value: Value): ThreadState {
  if (value === null) return initialState(null);
  const [continuation, children, outbox, watching] = (value as List).toArray() as [List | null, List, List, List];
  const spawns = outbox.toArray().map((entry) => {
    const [thread, name, start, pool] = (entry as List).toArray() as [number, string, List, string | null];
    return { thread, name, continuation: start, pool };
  });
  return { continuation, children, spawns, watching };
}

function tuple(items: readonly Value[]): List {
  return List.view(Vector.from(items));
}
