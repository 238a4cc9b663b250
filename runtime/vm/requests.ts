import type { ForeignImport } from "./executable";
import type { Failure } from "./trace";
import type { Callable, Value } from "./values";

/** Why `Machine.run` returned. */
export type Request =
  | { readonly kind: "paused" }
  | { readonly kind: "finished"; readonly value: Value }
  | { readonly kind: "failed"; readonly failure: Failure }
  | Question;

/**
 * A request that the engine meets with `answer` or `raise`. Until then the machine stays on the instruction that asked,
 * so a continuation that is saved in between asks the same again, and no request ever has to be saved.
 */
export type Question =
  /** The answer is the new thread's future. */
  | { readonly kind: "spawn"; readonly callee: Callable; readonly args: readonly Value[]; readonly pool?: string }
  /** The answer is the list of their values, once all have an outcome. */
  | { readonly kind: "await"; readonly futures: readonly number[] }
  /** The answer is the list of those that have an outcome, once one has. */
  | { readonly kind: "awaitAny"; readonly futures: readonly number[] }
  | { readonly kind: "call"; readonly target: ForeignImport; readonly args: readonly Value[] }
  | { readonly kind: "sleep"; readonly milliseconds: number }
  | { readonly kind: "print"; readonly text: string }
  /** The answer is the session's id. */
  | { readonly kind: "session" }
  /** The answer is the thread's number. */
  | { readonly kind: "thread" }
  /** The answer is the name of the thread's pool, or null. */
  | { readonly kind: "pool" };

/** What an instruction gives when it needs the engine. */
export class Effect {
  constructor(
    readonly question: Question,
    /** Turns the engine's answer into the instruction's result. It may raise. */
    readonly finish: (answer: Value) => Value = (answer) => answer,
  ) {}
}
