/** The table. It knows nothing of the protocol: bodies are opaque, and every operation touches one item atomically. */
export interface Store {
  /** Strongly consistent. */
  get(key: Key): Promise<Item | undefined>;

  /** Strongly consistent for each key. Takes any number of keys, repeats included, and answers in their order. */
  getMany(keys: readonly Key[]): Promise<(Item | undefined)[]>;

  /** The items of a partition whose sort key starts with `prefix`, by sort key, up to `limit`. Strongly consistent. */
  query(partition: string, prefix: string, limit?: number): Promise<Item[]>;

  /**
   * Replaces the whole item, and gives false if the condition fails. It is durable once it resolves.
   * A write whose reply was lost and that was then repeated can give false although it took effect.
   */
  put(item: NewItem, condition: Condition): Promise<boolean>;

  /**
   * Raises an item's version by one, marks it `nudged` and moves it to `listing`, leaving the rest alone.
   * It cannot lose a race with a busy writer, as a read and a `put` could. Gives false if there is no such item.
   */
  nudge(key: Key, listing: Listing): Promise<boolean>;

  /**
   * Adds to a counter and gives the sum. A counter is an item with an empty body whose `version` is the count, so `get`
   * reads it and `delete` removes it. A missing one counts from 0.
   */
  increment(key: Key, amount: number): Promise<number>;

  /** One page of a list, by time. Eventually consistent. */
  list(name: string, options: ListOptions): Promise<ListPage>;

  /** Takes any number of keys. A missing item is no error. */
  delete(keys: readonly Key[]): Promise<void>;
}

export interface Key {
  readonly partition: string;
  readonly sort: string;
}

/** An item's place in the table's one sparse index: a named list, ordered by time. */
export interface Listing {
  readonly name: string;
  readonly at: number;
}

export interface NewItem extends Key {
  readonly version: number;
  readonly body: Uint8Array;
  readonly listing?: Listing;
  /** When the store may delete the item, in milliseconds. It can be days late, so readers cannot rely on it. */
  readonly expires?: number;
}

export interface Item extends NewItem {
  /** True from a `nudge` until the next `put`. */
  readonly nudged: boolean;
}

/** The version that the item must have, or that there must be no item, or no condition. */
export type Condition = number | "absent" | "always";

export interface ListOptions {
  /** The earliest and the latest time to include. */
  readonly from?: number;
  readonly until?: number;
  /** Keeps only the items whose partition key starts with this. */
  readonly partitionPrefix?: string;
  readonly newestFirst?: boolean;
  readonly limit: number;
  readonly cursor?: string;
}

export interface ListPage {
  readonly entries: readonly (Key & { readonly at: number })[];
  /** Present when there may be more, even after a short or an empty page. */
  readonly cursor?: string;
}
