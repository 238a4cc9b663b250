import { type ListPage, StorageError } from "../ports";

export type ListEntry = ListPage["entries"][number];

/** A cursor is the last entry that was looked at, so it stays good when that item moves or is deleted. */
export function encodeCursor({ at, partition, sort }: ListEntry): string {
  return Buffer.from(JSON.stringify([at, partition, sort])).toString("base64url");
}

export function decodeCursor(cursor: string): ListEntry {
  try {
    const [at, partition, sort] = JSON.parse(Buffer.from(cursor, "base64url").toString());
    if (Number.isSafeInteger(at) && typeof partition === "string" && typeof sort === "string") {
      return { at, partition, sort };
    }
  } catch {
    // Refused below, like a cursor of the wrong shape.
  }
  throw new StorageError("The cursor does not come from a page of this list. Start again from the first page.");
}
