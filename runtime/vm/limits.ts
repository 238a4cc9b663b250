import { HarkError } from "./errors";

export const VM_LIMITS = {
  callDepth: 200_000,
  /** A value's size is 8 for each item in it, plus the length of its text. */
  valueSize: 256 * 1024 * 1024,
  /** Low enough that printing, comparing and saving can recurse on the JavaScript stack. */
  valueDepth: 500,
  /** In one Starlark list, tuple or set, and half as many in a dict. */
  items: 1 << 24,
  integerBits: 1 << 20,
} as const;

/** Call it with the size that a value would have, before allocating it. */
export function checkSize(size: number): void {
  if (size > VM_LIMITS.valueSize) {
    const limit = `${VM_LIMITS.valueSize / 1024 / 1024} MB`;
    throw new HarkError(
      "LimitError",
      `This value would be over ${limit}. Keep large data in files, and pass their names.`,
    );
  }
}

export function checkDepth(depth: number): void {
  if (depth > VM_LIMITS.valueDepth) {
    throw new HarkError("LimitError", `This value would be nested more than ${VM_LIMITS.valueDepth} deep.`);
  }
}

/** Gives back a list, hash or closure that is within the limits. */
export function checked<T extends { readonly size: number; readonly depth: number }>(value: T): T {
  checkSize(value.size);
  checkDepth(value.depth);
  return value;
}
