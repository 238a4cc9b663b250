import { HarkError } from "./errors";
import { VM_LIMITS } from "./limits";
import { Float, type Value } from "./values";

export type Integer = number | bigint;
export type Numeric = Integer | Float;

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const TOO_LARGE = 1n << BigInt(VM_LIMITS.integerBits);
const TOO_SMALL = -TOO_LARGE;

export function isInteger(value: Value): value is Integer {
  return typeof value === "number" || typeof value === "bigint";
}

export function isNumeric(value: Value): value is Numeric {
  return isInteger(value) || value instanceof Float;
}

/** The one representation that a value has for this integer. */
export function integer(value: bigint): Integer {
  if (value >= -MAX_SAFE && value <= MAX_SAFE) return Number(value);
  if (value >= TOO_LARGE || value <= TOO_SMALL) {
    throw new HarkError("LimitError", `This integer would have more than ${VM_LIMITS.integerBits} bits.`);
  }
  return value;
}

/** From decimal digits with an optional sign. */
export function parseInteger(digits: string): Integer {
  if (digits.length < 16) return Number(digits) || 0;
  // Three bits a digit is an underestimate, so this refuses only what `integer` would, and before the slow conversion.
  return integer(digits.length * 3 > VM_LIMITS.integerBits ? TOO_LARGE : BigInt(digits));
}

export function toDouble(value: Numeric): number {
  if (value instanceof Float) return value.value;
  const double = Number(value);
  if (!Number.isFinite(double)) throw new HarkError("ValueError", "This integer is too large to be a float.");
  return double;
}

/** The shortest text that reads back as the same float, laid out as Python does. */
export function formatFloat(value: number): string {
  if (Number.isNaN(value)) return "nan";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const magnitude = Math.abs(value);
  if (magnitude >= 1e16 || magnitude < 1e-4) return value.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
  return Number.isInteger(value) ? `${value}.0` : String(value);
}
