import type { Outcome } from "../../requests";
import type { Value } from "../../values";
import { StarBuiltin } from "../builtin";

/** See `StarBuiltin` for `parameters`. An optional argument that is left out is undefined. No result means None. */
export function define(name: string, parameters: string, body: (args: Value[]) => Outcome | void): StarBuiltin {
  return new StarBuiltin(name, parameters, (args) => body(args as Value[]) ?? null);
}

/** Defines the methods of one type. Their parameters are positional, unless they say otherwise with `*`. */
export function methodsFor<T extends Value>(
  type: string,
): (name: string, parameters: string, body: (self: T, ...args: Value[]) => Outcome | void) => StarBuiltin {
  return (name, parameters, body) => {
    const words = ["self", ...parameters.split(", ").filter(Boolean)];
    const star = words.findIndex((word) => word.startsWith("*"));
    words.splice(star < 0 ? words.length : star, 0, "/");
    return define(`${type}.${name}`, words.join(", "), (args) => body(...(args as [T, ...Value[]])));
  };
}
