/** What a thread learns from the futures that it has waited for. */
import { errorValue } from "../../vm/error-values";
import { Hash } from "../../vm/hash";
import { List } from "../../vm/list";
import type { Machine } from "../../vm/machine";
import { Future, type Value } from "../../vm/values";
import { Vector } from "../../vm/vector";
import { markSeen } from "../sessions/audit";
import type { ThreadRecord } from "../table/thread-record";
import type { HeldThread } from "./held-thread";
import { loadOutcomes } from "./outcome";

type Records = ReadonlyMap<number, ThreadRecord>;

/** Gives undefined if it has raised the first of their errors instead. That one stands for them all. */
export async function receiveOutcomes(
  held: HeldThread,
  machine: Machine,
  { futures, settle }: { futures: readonly number[]; settle?: boolean },
  records: Records,
): Promise<Value | undefined> {
  const inOrder = futures.map((future) => records.get(future) as ThreadRecord);
  for (const { header } of inOrder) held.journal.follow(header);
  const failed = inOrder.find(({ header }) => header.outcome !== "finished");
  if (failed)
    await markSeen(held.engine, held.id.session, records, settle || machine.isCatching ? undefined : held.id.thread);

  const values: Value[] = [];
  for (const outcome of await loadOutcomes(held.values, failed && !settle ? [failed] : inOrder)) {
    if (outcome.kind === "finished") values.push(settle ? Hash.of({ ok: outcome.value }) : outcome.value);
    else if (settle) values.push(Hash.of({ error: errorValue(outcome.failure) }));
    else return void machine.propagate(outcome.failure);
  }
  return List.view(Vector.from(values));
}

export function earliestFirst(held: HeldThread, futures: readonly number[], records: Records): Value {
  for (const { header } of records.values()) held.journal.follow(header);
  const endOf = (future: number): number => records.get(future)?.header.ended ?? 0;
  const ended = futures.filter((future) => records.has(future)).sort((a, b) => endOf(a) - endOf(b));
  return List.from(ended.map((future) => new Future(future)));
}
