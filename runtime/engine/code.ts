import { type Blobs, codeBlobName } from "../ports";
import { contentHash } from "../vm/codec";
import { FormatError } from "../vm/errors";
import type { Executable } from "../vm/executable";
import { Program } from "../vm/program";
import type { Code } from "./table/thread-record";

/** A compiled project. */
export interface Build {
  readonly executable: Executable;
  /** Its JavaScript, if it imports any. */
  readonly bundle?: string;
}

/** Stores a build under its hashes, where it stays for the sessions that are pinned to it. */
export async function publish(blobs: Blobs, { executable, bundle }: Build): Promise<Code> {
  const put = async (text: string): Promise<string> => {
    const hash = contentHash(text);
    await blobs.put(codeBlobName(hash), Buffer.from(text));
    return hash;
  };
  const hashes = await Promise.all([put(JSON.stringify(executable)), bundle === undefined ? undefined : put(bundle)]);
  return { executable: hashes[0], bundle: hashes[1] };
}

export async function fetchProgram(blobs: Blobs, hash: string): Promise<Program> {
  const bytes = await blobs.get(codeBlobName(hash));
  if (!bytes || contentHash(bytes) !== hash) {
    throw new FormatError(
      `The stored executable ${hash} is ${bytes ? "damaged" : "missing"}. Restore it from a backup.`,
    );
  }
  return new Program(JSON.parse(Buffer.from(bytes).toString()) as Executable);
}
