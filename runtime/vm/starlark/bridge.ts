/** Converts values between Starlark and Hark, which is also the way to foreign functions, JSON bodies and results. */
import { HarkError } from "../errors";
import { Hash } from "../hash";
import { checkDepth } from "../limits";
import { List } from "../list";
import { Closure, isCallable, Sealed, type Value } from "../values";
import { StarBuiltin } from "./builtin";
import { Imported, StarFunction, StarRecord } from "./functions";
import { StarObject } from "./object";
import { seal, unseal } from "./sealing";
import { StarList } from "./sequences";
import { Dict } from "./tables";
import { spend } from "./work";

/** Anything iterable becomes a list, and a record a hash. A function becomes one that calls a frozen copy of it. */
export function toHark(value: Value, depth = 1): Value {
  spend(1);
  if (value instanceof Imported) return value.target;
  if (isStarlarkCallable(value)) {
    const routine = value instanceof StarFunction || value instanceof Closure ? value.routine : undefined;
    const signature = routine?.source.signature;
    return seal(value, routine?.name ?? "function", signature && !signature.rest ? signature.positional : null);
  }
  if (!(value instanceof StarObject)) return value;
  checkDepth(depth);
  const inner = (item: Value): Value => toHark(item, depth + 1);
  if (value instanceof Dict) return Hash.from(value.entries().map(([key, item]) => [inner(key), inner(item)]));
  if (value instanceof StarRecord) return Hash.from(value.fields().map(([name, item]) => [name, inner(item)]));
  const items = value.elements();
  if (!items)
    throw new HarkError("TypeError", `A value of type ${value.type} cannot leave Starlark. Convert it with str().`);
  return List.from(items.map(inner));
}

export function fromHark(value: Value): Value {
  spend(1);
  if (value instanceof List) return new StarList(value.toArray().map(fromHark));
  if (value instanceof Hash) return Dict.from(value.entries().map(([key, item]) => [key, fromHark(item)]));
  if (value instanceof Sealed) return unseal(value, false);
  return isCallable(value) ? new Imported([value]) : value;
}

export function isStarlarkCallable(value: Value): boolean {
  if (value instanceof StarRecord) return value.type !== "struct" && value.field("_call") !== undefined;
  if (value instanceof StarObject) return value.call !== undefined;
  return value instanceof StarBuiltin || (value instanceof Closure && value.routine.source.signature !== undefined);
}
