import { type Key, type Listing, type ListOptions, type NewItem, type Outgoing } from "../ports";
import { PORT_LIMITS, StorageError } from "../ports";

// Every adapter runs these checks before it does anything, so all of them refuse the same input in the same words.

/** What an item needs besides its keys and body: attribute names, numbers, and room for a nudge to any list. */
export const ITEM_OVERHEAD_BYTES = 128 + PORT_LIMITS.partitionKeyBytes;

const LONE_SURROGATE = /\p{Surrogate}/u;
const REFUSED_BY_SQS = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

export function checkKey(key: Key): void {
  checkName("partition key", key.partition, PORT_LIMITS.partitionKeyBytes);
  checkName("sort key", key.sort, PORT_LIMITS.sortKeyBytes);
}

export function checkQuery(partition: string, prefix: string): void {
  checkName("partition key", partition, PORT_LIMITS.partitionKeyBytes);
  if (prefix !== "") checkName("sort key prefix", prefix, PORT_LIMITS.sortKeyBytes);
}

export function checkItem(item: NewItem): void {
  checkKey(item);
  checkInteger("version", item.version);
  if (item.listing) checkListing(item.listing);
  if (item.expires !== undefined) checkInteger("expiry time", item.expires);
  const bytes = Buffer.byteLength(item.partition) + Buffer.byteLength(item.sort) + item.body.length;
  if (bytes + ITEM_OVERHEAD_BYTES > PORT_LIMITS.itemBytes) {
    throw new StorageError(
      `The item ${quote(item.partition)} / ${quote(item.sort)} takes ${bytes + ITEM_OVERHEAD_BYTES} bytes, and the ` +
        `limit is ${PORT_LIMITS.itemBytes}. Keep large values in a blob.`,
    );
  }
}

export function checkListing(listing: Listing): void {
  checkName("list name", listing.name, PORT_LIMITS.partitionKeyBytes);
  checkInteger("listing time", listing.at);
}

/** Gives the range of times to list, as integers that every store can hold. It is empty if `from` exceeds `until`. */
export function checkList(name: string, options: ListOptions): { from: number; until: number } {
  checkName("list name", name, PORT_LIMITS.partitionKeyBytes);
  checkInteger("page size", options.limit);
  if (options.limit < 1) throw new StorageError(`The page size must be 1 or more, not ${options.limit}.`);
  return {
    from: Math.max(Math.ceil(options.from ?? -Infinity), Number.MIN_SAFE_INTEGER),
    until: Math.min(Math.floor(options.until ?? Infinity), Number.MAX_SAFE_INTEGER),
  };
}

export function checkInteger(what: string, value: number): void {
  if (!Number.isSafeInteger(value)) throw new StorageError(`The ${what} must be a whole number, not ${value}.`);
}

export function checkMessage({ body, delay = 0 }: Outgoing): void {
  checkSize("message", body, PORT_LIMITS.messageBytes);
  const refused = REFUSED_BY_SQS.exec(body);
  if (refused) {
    const code = body.charCodeAt(refused.index).toString(16).toUpperCase().padStart(4, "0");
    throw new StorageError(`The message ${quote(body)} holds U+${code}, which a queue cannot carry. Escape it.`);
  }
  if (Number.isNaN(delay) || delay > PORT_LIMITS.messageDelay) {
    throw new StorageError(`A message can be delayed by ${PORT_LIMITS.messageDelay} ms at most, not by ${delay}.`);
  }
}

export function checkBlobName(name: string): void {
  checkName("blob name", name, PORT_LIMITS.blobNameBytes);
}

function checkName(what: string, text: string, limit: number): void {
  checkSize(what, text, limit);
  // Two such names could turn into the same UTF-8, and so into one item.
  if (LONE_SURROGATE.test(text)) throw new StorageError(`The ${what} ${quote(text)} is not valid Unicode.`);
}

function checkSize(what: string, text: string, limit: number): void {
  if (text === "") throw new StorageError(`A ${what} cannot be empty.`);
  // A UTF-16 unit is three bytes at most, so most texts need no counting.
  if (text.length * 3 <= limit) return;
  const bytes = Buffer.byteLength(text);
  if (bytes > limit) {
    throw new StorageError(`The ${what} ${quote(text)} takes ${bytes} bytes, and the limit is ${limit}. Shorten it.`);
  }
}

function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
