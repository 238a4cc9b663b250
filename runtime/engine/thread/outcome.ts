import type { Failure } from "../../vm/trace";
import type { Value } from "../../vm/values";
import type { ThreadRecord } from "../table/thread-record";
import type { ValueStore } from "../value-store";

export type Outcome =
  | { readonly kind: "finished"; readonly value: Value }
  | { readonly kind: "broken" | "cancelled"; readonly failure: Failure };

export const CANCELLED = { kind: "Cancelled", message: "The thread was cancelled." } as const;

export function saveOutcome(values: ValueStore, outcome: Outcome): Promise<Uint8Array> {
  return values.save(outcome.kind === "finished" ? outcome.value : JSON.stringify(outcome.failure));
}

/** The records must each have an outcome. */
export async function loadOutcomes(values: ValueStore, records: readonly ThreadRecord[]): Promise<Outcome[]> {
  const results = await values.load(records.map((record) => record.result));
  return results.map((value, index) => {
    const kind = records[index].header.outcome ?? "broken";
    return kind === "finished" ? { kind, value } : { kind, failure: JSON.parse(value as string) as Failure };
  });
}
