/** A condition that an index can serve, unlike LIKE. No UTF-8 holds the byte FF, so it is above every match. */
export function startsWith(column: string, parameter: string): string {
  return `${column} >= ${parameter} AND ${column} < ${parameter} || x'FF'`;
}

/** Selects a text column as a `Text`. libsql cuts a text short at a NUL, so one that has any is read as bytes. */
export function wholeText(column: string): string {
  return `iif(instr(CAST(${column} AS BLOB), x'00'), CAST(${column} AS BLOB), ${column})`;
}

export type Text = string | Buffer;

/** A Buffer's `slice` does not copy, so callers get the same class from every store. */
export function plainBytes(buffer: Buffer): Uint8Array {
  return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length);
}
