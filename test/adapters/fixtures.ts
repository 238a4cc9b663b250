import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

let counter = 0;

/** A name that no other test in the file uses, so that tests can share a store. */
export const fresh = () => `n${counter++}.`;

export const bytes = (text) => new Uint8Array(Buffer.from(text));

export const range = (count) => Array.from({ length: count }, (_, i) => i);

export function item(partition, sort = "s", rest = {}) {
  return { partition, sort, version: 1, body: bytes("body"), ...rest };
}

/** A folder that is removed after the enclosing suite. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "hark-adapters-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Checks a failure's class and its message together. */
export async function expectFailure(action, errorClass, ...phrases) {
  const error = await (async () => action())().then(
    () => "no failure",
    (error) => error,
  );
  expect(error).toBeInstanceOf(errorClass);
  for (const phrase of phrases) expect(error.message).toMatch(phrase);
}
