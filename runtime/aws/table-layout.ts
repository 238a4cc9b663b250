// The table. A write is charged by the size of the whole item, names included, so each name is one letter.
//
//   p  S     partition key
//   s  S     sort key
//   v  N     version, or a counter's count
//   b  B     body; a counter has none
//   n  BOOL  present from a nudge until the next put
//   l  S     the list that the item is in, if any: the index's partition key
//   t  N     its time in that list, in milliseconds: the index's sort key
//   x  N     expiry in seconds, rounded up: the TTL attribute
//   r  N     the milliseconds that this rounding added, if any
//
// One global secondary index, `listings`, on (l, t). It projects keys only, so a write that leaves an item's listing
// alone costs nothing there.
//
// This file imports nothing, so that the CDK constructs can use it without the SDK.

export const ATTRIBUTES = {
  partition: "p",
  sort: "s",
  version: "v",
  body: "b",
  nudged: "n",
  listName: "l",
  listTime: "t",
  expires: "x",
  expiresRounding: "r",
} as const;

export const LISTINGS_INDEX = "listings";
