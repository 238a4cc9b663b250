const MAX_CHUNK = 512;

/** An ordered set held in short sorted chunks, so that a change moves a few hundred values however many there are. */
export class SortedSet<T> {
  /** In order, and none is empty. */
  private readonly chunks: T[][] = [];

  constructor(private readonly compare: (a: T, b: T) => number) {}

  first(): T | undefined {
    return this.chunks[0]?.[0];
  }

  /** The value must not be in the set yet. */
  add(value: T): void {
    if (this.chunks.length === 0) {
      this.chunks.push([value]);
      return;
    }
    const [index, offset] = this.locate((other) => this.compare(other, value) < 0);
    const chunk = this.chunks[index];
    chunk.splice(offset, 0, value);
    if (chunk.length > MAX_CHUNK) this.chunks.splice(index + 1, 0, chunk.splice(MAX_CHUNK / 2));
  }

  /** Gives false if the value was not there. */
  delete(value: T): boolean {
    if (this.chunks.length === 0) return false;
    const [index, offset] = this.locate((other) => this.compare(other, value) < 0);
    const chunk = this.chunks[index];
    if (offset === chunk.length || this.compare(chunk[offset], value) !== 0) return false;
    chunk.splice(offset, 1);
    if (chunk.length === 0) this.chunks.splice(index, 1);
    return true;
  }

  /** Walks away from the point where `isBefore` turns false: up through the later values, or down through the earlier. */
  *walk(isBefore: (value: T) => boolean, direction: "up" | "down"): Generator<T> {
    if (this.chunks.length === 0) return;
    const [index, offset] = this.locate(isBefore);
    if (direction === "up") {
      yield* this.chunks[index].slice(offset);
      for (let i = index + 1; i < this.chunks.length; i++) yield* this.chunks[i];
    } else {
      yield* this.chunks[index].slice(0, offset).reverse();
      for (let i = index - 1; i >= 0; i--) yield* this.chunks[i].toReversed();
    }
  }

  private locate(isBefore: (value: T) => boolean): [chunk: number, offset: number] {
    const passed = countLeading(this.chunks, (chunk) => isBefore(chunk[chunk.length - 1]));
    const index = Math.min(passed, this.chunks.length - 1);
    return [index, countLeading(this.chunks[index], isBefore)];
  }
}

function countLeading<T>(values: readonly T[], holds: (value: T) => boolean): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(values[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}
