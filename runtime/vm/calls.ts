import { HarkError } from "./errors";
import { List } from "./list";
import { Effect, Entry, type Outcome } from "./requests";
import { bind } from "./starlark/binding";
import { StarBuiltin } from "./starlark/builtin";
import { type NamedArguments, StarObject } from "./starlark/object";
import { Builtin, Closure, describeType, ForeignFunction, Future, isCallable, Sealed, type Value } from "./values";

/** Any call, in either language. The interpreter takes the commonest ones itself. */
export function callValue(callee: Value, args: Value[], named?: NamedArguments): Outcome {
  if (callee instanceof StarBuiltin) return callee.call(args, named);
  if (callee instanceof Builtin) {
    checkArgumentCount(callee.name, callee.minArguments, callee.maxArguments, args.length);
    return callee.run(args);
  }
  if (callee instanceof StarObject && callee.call) return callee.call(args, named);
  if (callee instanceof ForeignFunction) return new Effect({ kind: "call", target: callee.target, args });
  if (callee instanceof Sealed) return new Entry("_call_sealed", [callee, List.from(args)]);
  if (!(callee instanceof Closure)) throw notCallable(callee);

  const { name, source, defaults, parameters } = callee.routine;
  if (source.signature) return new Entry(callee, bind(name, source.signature, source.slots, defaults, args, named));
  checkArgumentCount(name, ...arityOf(callee), args.length);
  return new Entry(
    callee,
    Array.from({ length: parameters }, (_, index) => args[index] ?? null),
  );
}

/** For a Hark function or an export. */
export function arityOf({ routine: { source } }: Closure): readonly [min: number, max: number] {
  return source.arity ?? (source.signature ? [0, Infinity] : [source.parameters - source.optional, source.parameters]);
}

export function spawn(callee: Value, args: Value[]): Effect {
  if (!isCallable(callee)) throw notCallable(callee);
  return new Effect({ kind: "spawn", callee, args, pool: poolOf(callee) });
}

export function poolOf(callee: Value): string | undefined {
  return callee instanceof Closure ? callee.routine.source.pool : undefined;
}

export function awaitValue(value: Value): Value | Effect {
  if (value instanceof Future) {
    return new Effect({ kind: "await", futures: [value.id] }, (values) => (values as List).get(0));
  }
  if (!(value instanceof List)) return value;
  const items = value.toArray();
  const futures = items.filter((item) => item instanceof Future).map((future) => future.id);
  if (futures.length === 0) return value;
  return new Effect({ kind: "await", futures }, (values) => {
    let next = 0;
    return List.from(items.map((item) => (item instanceof Future ? (values as List).get(next++) : item)));
  });
}

export function checkArgumentCount(name: string, min: number, max: number, given: number): void {
  if (given < min || given > max) {
    throw new HarkError("TypeError", `${name} takes ${describeArity(min, max)}, but was given ${given}.`);
  }
}

/** "2 arguments", "1 to 3 arguments" or "at least 1 argument". */
export function describeArity(min: number, max: number): string {
  const count = min === max ? `${min}` : max === Infinity ? `at least ${min}` : `${min} to ${max}`;
  return `${count} argument${(max === Infinity ? min : max) === 1 ? "" : "s"}`;
}

function notCallable(callee: Value): HarkError {
  const found = callee instanceof StarObject ? `a ${callee.type}` : describeType(callee);
  return new HarkError("TypeError", `Only a function can be called, and this is ${found}.`);
}
