import { HarkError } from "./errors";
import { checked } from "./limits";
import { ITEM_SIZE } from "./measure";
import { describeType, Float, type Value } from "./values";
import { Vector } from "./vector";

type Identity = string | number | bigint | boolean | null;

const SEARCHED_UP_TO = 8;

/** An immutable hash that keeps its keys in the order in which they were first set. */
export class Hash {
  static readonly EMPTY = new Hash(Vector.EMPTY, Vector.EMPTY);

  readonly size: number;
  readonly depth: number;

  constructor(
    readonly keys: Vector,
    readonly values: Vector,
    /** Built on demand, and shared with later versions, which only add places at or past this version's length. */
    private places?: Map<Identity, number>,
  ) {
    this.size = ITEM_SIZE + keys.size + values.size;
    this.depth = 1 + values.depth;
  }

  /** From keys and values in turn. A repeated key keeps its first place and its last value. */
  static fromFlat(flat: readonly Value[]): Hash {
    const places = new Map<Identity, number>();
    const keys: Value[] = [];
    const values: Value[] = [];
    for (let index = 0; index < flat.length; index += 2) {
      const identity = identify(flat[index]);
      let place = places.get(identity);
      if (place === undefined) places.set(identity, (place = keys.push(flat[index]) - 1));
      values[place] = flat[index + 1];
    }
    return checked(new Hash(Vector.from(keys), Vector.from(values), keys.length > SEARCHED_UP_TO ? places : undefined));
  }

  static from(entries: readonly (readonly [Value, Value])[]): Hash {
    return Hash.fromFlat(entries.flat());
  }

  static of(fields: Readonly<Record<string, Value>>): Hash {
    return Hash.from(Object.entries(fields));
  }

  get length(): number {
    return this.keys.length;
  }

  get(key: Value): Value | undefined {
    const place = this.placeOf(identify(key));
    return place === undefined ? undefined : this.values.get(place);
  }

  set(key: Value, value: Value): Hash {
    const identity = identify(key);
    const place = this.placeOf(identity);
    if (place !== undefined) return checked(new Hash(this.keys, this.values.set(place, value), this.places));
    const places = this.places?.size === this.length ? this.places.set(identity, this.length) : undefined;
    return checked(new Hash(this.keys.push(key), this.values.push(value), places));
  }

  entries(): [Value, Value][] {
    const values = this.values.toArray();
    return this.keys.toArray().map((key, place) => [key, values[place]]);
  }

  private placeOf(identity: Identity): number | undefined {
    if (this.length <= SEARCHED_UP_TO) {
      const place = this.keys.tail.items.findIndex((key) => identify(key as Value) === identity);
      return place < 0 ? undefined : place;
    }
    this.places ??= new Map(this.keys.toArray().map((key, place) => [identify(key), place]));
    const place = this.places.get(identity);
    return place !== undefined && place < this.length ? place : undefined;
  }
}

/** Keys that are equal, such as 1 and 1.0, have one identity. */
function identify(key: Value): Identity {
  if (typeof key !== "object" || key === null) return key;
  if (key instanceof Float && !Number.isNaN(key.value)) {
    return Number.isInteger(key.value) && !Number.isSafeInteger(key.value) ? BigInt(key.value) : key.value;
  }
  const found = key instanceof Float ? "nan" : describeType(key);
  throw new HarkError("TypeError", `A key must be a string, a number, a boolean or null, not ${found}.`);
}
