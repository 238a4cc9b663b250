import type { Value } from "./values";

/** What the shared instructions mean in a language, beyond the small integers and booleans that the interpreter handles. */
export interface Dialect {
  isTrue(value: Value): boolean;
  not(value: Value): boolean;
  negate(value: Value): Value;
  add(a: Value, b: Value): Value;
  /** `a += b` */
  addInPlace(a: Value, b: Value): Value;
  subtract(a: Value, b: Value): Value;
  /** `a -= b` */
  subtractInPlace(a: Value, b: Value): Value;
  multiply(a: Value, b: Value): Value;
  divide(a: Value, b: Value): Value;
  remainder(a: Value, b: Value): Value;
  equal(a: Value, b: Value): boolean;
  /** Negative, zero or positive; or NaN, which fails every comparison. */
  compare(a: Value, b: Value): number;
  itemAt(collection: Value, key: Value): Value;
}
