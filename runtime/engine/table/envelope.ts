/**
 * The body of every item: a format version, a checksum of four bytes, then a header in JSON and any number of binary
 * sections, each after its length.
 */
import { createHash } from "node:crypto";
import type { Item } from "../../ports";
import { ByteReader, ByteWriter } from "../../vm/codec/bytes";
import { checkFormat, FormatError } from "../../vm/errors";

export const RECORD_FORMAT = 1;

const CHECKSUM_BYTES = 4;

export function seal(header: unknown, sections: readonly Uint8Array[] = []): Uint8Array {
  const content = new ByteWriter();
  content.text(JSON.stringify(header));
  content.natural(sections.length);
  for (const section of sections) content.sized(section);
  return Buffer.concat([Uint8Array.of(RECORD_FORMAT), checksum(content.bytes()), content.bytes()]);
}

export function unseal<Header>({ partition, sort, body }: Item): { header: Header; sections: Uint8Array[] } {
  const what = `The record ${partition}/${sort}`;
  checkFormat(what, body[0], RECORD_FORMAT);
  const content = body.subarray(1 + CHECKSUM_BYTES);
  if (!checksum(content).equals(body.subarray(1, 1 + CHECKSUM_BYTES))) {
    throw new FormatError(`${what} is damaged: its checksum is wrong. Restore it from a backup.`);
  }
  const reader = new ByteReader(content);
  return {
    header: JSON.parse(reader.text()) as Header,
    sections: reader.times(reader.natural(), () => reader.sized()),
  };
}

function checksum(bytes: Uint8Array): Buffer {
  return createHash("sha256").update(bytes).digest().subarray(0, CHECKSUM_BYTES);
}
