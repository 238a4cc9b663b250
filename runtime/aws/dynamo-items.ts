import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import type { Item, Key, NewItem } from "../ports";
import { ATTRIBUTES as A } from "./table-layout";

export type Attributes = Record<string, AttributeValue>;

export function numeric(value: number): AttributeValue {
  return { N: String(value) };
}

export function encodeKey(key: Key): Attributes {
  return { [A.partition]: { S: key.partition }, [A.sort]: { S: key.sort } };
}

export function decodeKey(attributes: Attributes): Key {
  return { partition: attributes[A.partition].S!, sort: attributes[A.sort].S! };
}

export function encodeItem(item: NewItem): Attributes {
  const attributes = {
    ...encodeKey(item),
    [A.version]: numeric(item.version),
    [A.body]: { B: item.body },
  } as Attributes;
  if (item.listing) {
    attributes[A.listName] = { S: item.listing.name };
    attributes[A.listTime] = numeric(item.listing.at);
  }
  if (item.expires !== undefined) {
    const seconds = Math.ceil(item.expires / 1000);
    const rounding = seconds * 1000 - item.expires;
    attributes[A.expires] = numeric(seconds);
    if (rounding > 0) attributes[A.expiresRounding] = numeric(rounding);
  }
  return attributes;
}

export function decodeItem(attributes: Attributes): Item {
  const number = (name: string): number => Number(attributes[name]?.N ?? 0);
  const list = attributes[A.listName]?.S;
  return {
    ...decodeKey(attributes),
    version: number(A.version),
    // A copy, because the SDK's bytes can be a view of Node's shared pool.
    body: new Uint8Array(attributes[A.body]?.B ?? []),
    listing: list === undefined ? undefined : { name: list, at: number(A.listTime) },
    expires: A.expires in attributes ? number(A.expires) * 1000 - number(A.expiresRounding) : undefined,
    nudged: A.nudged in attributes,
  };
}
