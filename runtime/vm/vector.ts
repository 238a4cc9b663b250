import { depthOf, measure, sizeOf } from "./measure";
import type { Value } from "./values";

const BITS = 4;
const WIDTH = 1 << BITS;
const MASK = WIDTH - 1;

/** Up to 16 values, or up to 16 chunks. */
export class Chunk {
  constructor(
    readonly items: readonly (Value | Chunk)[],
    readonly size: number,
    readonly depth: number,
    /** Full all the way down, and not the result of an update: later versions of the vector are likely to share it. */
    readonly settled: boolean,
  ) {}

  static of(items: readonly (Value | Chunk)[], updated = false): Chunk {
    const { size, depth } = measure(items);
    const last = items[MASK];
    const full = items.length === WIDTH && (!(last instanceof Chunk) || last.settled);
    return new Chunk(items, size, depth, full && !updated);
  }
}

const NO_CHUNK = Chunk.of([]);

/**
 * An immutable array: a tree of full leaves, and a tail of up to 16 items. A new version shares all but one path with
 * the old, which is what lets the codec save only what changed.
 */
export class Vector {
  static readonly EMPTY = new Vector(NO_CHUNK, NO_CHUNK, 0);

  constructor(
    readonly tree: Chunk,
    readonly tail: Chunk,
    readonly length: number,
  ) {}

  /** Chunks of `previous` that hold the same items at the same place are shared. */
  static from(items: readonly Value[], previous = Vector.EMPTY): Vector {
    if (items.length === 0) return Vector.EMPTY;
    const inTree = (items.length - 1) & ~MASK;
    const tail = chunkAt(items, inTree, items.length, previous.tail);
    if (inTree === 0) return new Vector(NO_CHUNK, tail, items.length);

    const earlier = previous.levels();
    let level = group(items, inTree, earlier.pop());
    do level = group(level, level.length, earlier.pop());
    while (level.length > 1);
    return new Vector(level[0], tail, items.length);
  }

  get size(): number {
    return this.tree.size + this.tail.size;
  }

  get depth(): number {
    return Math.max(this.tree.depth, this.tail.depth);
  }

  private get treeLength(): number {
    return this.length - this.tail.items.length;
  }

  get(index: number): Value {
    return this.leafAt(index).items[index & MASK] as Value;
  }

  push(value: Value): Vector {
    const { tail, treeLength } = this;
    if (tail.items.length < WIDTH) {
      const items = [...tail.items, value];
      const depth = Math.max(tail.depth, depthOf(value));
      const longer = new Chunk(items, tail.size + sizeOf(value), depth, items.length === WIDTH);
      return new Vector(this.tree, longer, this.length + 1);
    }
    const shift = shiftFor(treeLength + WIDTH);
    const root = shift > shiftFor(treeLength) ? Chunk.of([this.tree]) : this.tree;
    return new Vector(withLeaf(root, shift, treeLength, tail), Chunk.of([value]), this.length + 1);
  }

  set(index: number, value: Value): Vector {
    const { treeLength } = this;
    if (index >= treeLength) return new Vector(this.tree, withItem(this.tail, 0, index, value), this.length);
    return new Vector(withItem(this.tree, shiftFor(treeLength), index, value), this.tail, this.length);
  }

  toArray(from = 0, to = this.length): Value[] {
    const items: Value[] = [];
    for (let index = from; index < to;) {
      const leaf = this.leafAt(index).items;
      do items.push(leaf[index++ & MASK] as Value);
      while (index < to && (index & MASK) !== 0);
    }
    return items;
  }

  private leafAt(index: number): Chunk {
    const { treeLength } = this;
    if (index >= treeLength) return this.tail;
    let chunk = this.tree;
    for (let shift = shiftFor(treeLength); shift > 0; shift -= BITS) {
      chunk = chunk.items[(index >>> shift) & MASK] as Chunk;
    }
    return chunk;
  }

  /** The tree's chunks, level by level, with the leaves last. */
  private levels(): Chunk[][] {
    if (this.treeLength === 0) return [];
    const levels = [[this.tree]];
    for (let shift = shiftFor(this.treeLength); shift > 0; shift -= BITS) {
      levels.push(levels[levels.length - 1].flatMap((chunk) => chunk.items as Chunk[]));
    }
    return levels;
  }
}

function shiftFor(treeLength: number): number {
  let shift = BITS;
  while (treeLength > WIDTH << shift) shift += BITS;
  return shift;
}

function withLeaf(chunk: Chunk, shift: number, index: number, leaf: Chunk): Chunk {
  if (shift === 0) return leaf;
  const items = chunk.items.slice() as Chunk[];
  const place = (index >>> shift) & MASK;
  items[place] = withLeaf(items[place] ?? NO_CHUNK, shift - BITS, index, leaf);
  return Chunk.of(items);
}

function withItem(chunk: Chunk, shift: number, index: number, value: Value): Chunk {
  const items = chunk.items.slice();
  const place = (index >>> shift) & MASK;
  items[place] = shift === 0 ? value : withItem(items[place] as Chunk, shift - BITS, index, value);
  return Chunk.of(items, true);
}

function group(items: readonly (Value | Chunk)[], count: number, earlier: readonly Chunk[] = []): Chunk[] {
  const chunks: Chunk[] = [];
  for (let from = 0; from < count; from += WIDTH) {
    chunks.push(chunkAt(items, from, Math.min(from + WIDTH, count), earlier[chunks.length]));
  }
  return chunks;
}

function chunkAt(items: readonly (Value | Chunk)[], from: number, to: number, earlier?: Chunk): Chunk {
  if (earlier?.items.length === to - from && earlier.items.every((item, index) => item === items[from + index])) {
    return earlier;
  }
  return Chunk.of(items.slice(from, to), earlier?.items.length === WIDTH);
}
