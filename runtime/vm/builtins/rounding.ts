import { formatFloat, integer, type Integer } from "../numbers";
import { Float, type Value } from "../values";
import { asNumber, badValue } from "./arguments";

/** The number as an integer. `method` rounds a float. */
export function toInteger(name: string, value: Value, method: (double: number) => number): Integer {
  const number = asNumber(name, value);
  if (!(number instanceof Float)) return number;
  if (!Number.isFinite(number.value)) throw badValue(`${name} cannot make an integer of ${formatFloat(number.value)}.`);
  return integer(BigInt(method(number.value)));
}

/** The number with exactly `digits` decimals, up to 100. A half goes away from zero. */
export function fixedPoint(name: string, value: Value, digits: number): string {
  const number = asNumber(name, value);
  if (number instanceof Float && !Number.isFinite(number.value)) return formatFloat(number.value);
  // From 1e21 on, `toFixed` writes an exponent.
  if (number instanceof Float && Math.abs(number.value) < 1e21) return number.value.toFixed(digits);
  return String(toInteger(name, number, Math.trunc)) + (0).toFixed(digits).slice(1);
}
