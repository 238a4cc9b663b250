/** Each of these gives an argument as the type that `what` needs, or raises. */
import { HarkError } from "../errors";
import { type Integer, isInteger, isNumeric, toDouble } from "../numbers";
import type { Value } from "../values";
import { typeOf } from "./types";

export function wrongType(what: string, wanted: string, found: Value): HarkError {
  return new HarkError("TypeError", `${what} takes ${wanted}, not a value of type ${typeOf(found)}.`);
}

export function asString(what: string, value: Value): string {
  if (typeof value === "string") return value;
  throw wrongType(what, "a string", value);
}

export function asInteger(what: string, value: Value): Integer {
  if (isInteger(value)) return value;
  throw wrongType(what, "an int", value);
}

/** For an index or a count. One that is too large to be exact is out of every range anyway. */
export function asIndex(what: string, value: Value): number {
  return Math.max(-Number.MAX_SAFE_INTEGER, Math.min(Number(asInteger(what, value)), Number.MAX_SAFE_INTEGER));
}

export function asDouble(what: string, value: Value): number {
  if (isNumeric(value)) return toDouble(value);
  throw wrongType(what, "a number", value);
}

export function asBoolean(what: string, value: Value): boolean {
  if (typeof value === "boolean") return value;
  throw wrongType(what, "True or False", value);
}

/** A place from 0 to `length`, counted from the end if it is negative. */
export function asBound(what: string, value: Value, length: number): number {
  const index = asIndex(what, value);
  return index < 0 ? Math.max(0, index + length) : Math.min(index, length);
}

/** The optional `start` and `end` that many methods take. */
export function asSpan(what: string, length: number, start: Value = null, end: Value = null): [number, number] {
  return [start === null ? 0 : asBound(what, start, length), end === null ? length : asBound(what, end, length)];
}
