/** What a dialect adds to standard Starlark. */
export interface Options {
  readonly sets: boolean;
  readonly recursion: boolean;
  readonly whileLoops: boolean;
  /** `if`, `for` and `while` outside a function. */
  readonly topLevelControl: boolean;
  readonly globalReassign: boolean;
  /** Type annotations, which are ignored. */
  readonly annotations: boolean;
  /** A top-level `def` can be used before its statement. */
  readonly hoisting: boolean;
  /** The prelude needs no `load`. */
  readonly prelude: boolean;
}

function all(on: boolean): Options {
  return {
    sets: on,
    recursion: on,
    whileLoops: on,
    topLevelControl: on,
    globalReassign: on,
    annotations: on,
    hoisting: on,
    prelude: on,
  };
}

export const STANDARD = all(false);
export const FLOW = all(true);

/** Gives undefined if the file is not Starlark. */
export function optionsFor(path: string): Options | undefined {
  return /\.flow$/i.test(path) ? FLOW : /\.(star|bzl)$/i.test(path) ? STANDARD : undefined;
}
