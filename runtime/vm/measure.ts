/** Every value knows its size and nesting, so that limits are checked, and saves are planned, without a walk. */
export interface Measured {
  readonly size: number;
  readonly depth: number;
}

export const ITEM_SIZE = 8;

type Measurable = Measured | string | number | bigint | boolean | null | undefined;

export function sizeOf(value: Measurable): number {
  if (typeof value === "string") return ITEM_SIZE + value.length;
  if (typeof value === "object") return value === null ? ITEM_SIZE : value.size;
  if (typeof value === "bigint") return ITEM_SIZE + (value.toString(16).length >> 1);
  return ITEM_SIZE;
}

export function depthOf(value: Measurable): number {
  return typeof value === "object" && value !== null ? value.depth : 0;
}

export function measure(items: readonly Measurable[]): Measured {
  let size = 0;
  let depth = 0;
  for (const item of items) {
    size += sizeOf(item);
    depth = Math.max(depth, depthOf(item));
  }
  return { size, depth };
}
