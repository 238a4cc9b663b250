import { HarkError } from "../errors";
import type { Outcome } from "../requests";
import { Builtin, describeType, type Value } from "../values";

interface Signature {
  /** How many arguments it takes: exactly, or from and to. The machine checks it. */
  readonly arity: number | readonly [min: number, max: number];
  readonly constantTime?: boolean;
}

export function builtin(name: string, signature: Signature, run: (args: Value[]) => Outcome): Builtin {
  const { arity, constantTime = false } = signature;
  const [min, max] = typeof arity === "number" ? [arity, arity] : arity;
  return new Builtin(name, min, max, constantTime, run);
}

export function wrongType(name: string, wanted: string, found: Value): HarkError {
  return new HarkError("TypeError", `${name} takes ${wanted}, not ${describeType(found)}.`);
}
