/** Copies Starlark values between threads, with their types, their sharing and their cycles. */
import { checkSize } from "../limits";
import { List } from "../list";
import { Ref, Sealed, type Slot, type Value } from "../values";
import { Vector } from "../vector";
import { headerOf, materialize } from "./image";
import { StarObject } from "./object";
import { spend } from "./work";

/** A flow is sealed for every task. Sharing what has not changed lets the codec store large globals once. */
const lastImages = new WeakMap<StarObject, List>();
const lastTables = new WeakMap<StarObject, List>();

export function seal(value: Value, name = "", arity: number | null = null): Sealed {
  const places = new Map<StarObject, Ref>();
  const refer = (part: Slot): Value => {
    if (!(part instanceof StarObject)) return part as Value;
    if (!places.has(part)) places.set(part, Ref.to(places.size));
    return places.get(part) as Ref;
  };
  const root = refer(value);
  const images: List[] = [];
  for (const object of places.keys()) {
    spend(1 + object.parts.length);
    images.push(listOf([headerOf(object), ...object.parts.map(refer)], lastImages, object));
  }
  const table = value instanceof StarObject ? listOf(images, lastTables, value) : List.EMPTY;
  checkSize(table.size);
  return new Sealed(List.view(Vector.from([name, arity, root, table])));
}

export function unseal({ content }: Sealed, frozen: boolean): Value {
  const { roots, objects } = materialize([content.get(2)], content.get(3) as List);
  for (const object of objects.values()) {
    spend(1 + object.parts.length);
    object.frozen = frozen;
  }
  return roots[0] as Value;
}

function listOf(items: readonly Value[], earlier: WeakMap<StarObject, List>, key: StarObject): List {
  const last = earlier.get(key);
  const vector = Vector.from(items, last?.back);
  if (last?.back.tree === vector.tree && last.back.tail === vector.tail) return last;
  const list = List.view(vector);
  earlier.set(key, list);
  return list;
}
