import type { Builtin } from "../values";
import { effectBuiltins } from "./effects";

/** Stored executables and continuations name these, so none is ever removed or renamed. */
export const BUILTINS: ReadonlyMap<string, Builtin> = new Map([...effectBuiltins].map((each) => [each.name, each]));
