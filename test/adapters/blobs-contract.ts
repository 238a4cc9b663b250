import { randomBytes } from "node:crypto";
import { type Blobs, StorageError } from "../../runtime/ports";
import { bytes, expectFailure, fresh } from "./fixtures";

export function blobsContract(open: () => Blobs) {
  test.each([0, 1, 5_000_000])("keeps %d bytes, written twice", async (size) => {
    const name = fresh();
    const content = new Uint8Array(randomBytes(size + 2)).subarray(1, -1);
    expect(await open().get(name)).toBeUndefined();
    await Promise.all([open().put(name, content), open().put(name, content)]);
    expect(Buffer.compare(await open().get(name), content)).toBe(0);
  });

  test("deletes by a literal prefix", async () => {
    const root = fresh();
    const names = ["a_/1", "a_/é +&?<", "ab/1", "a_"].map((name) => root + name);
    const getAll = () => Promise.all(names.map((name) => open().get(name)));
    await Promise.all(names.map((name) => open().put(name, bytes(name))));
    await open().deleteAll(`${root}none`);
    expect(await getAll()).toEqual(names.map(bytes));
    await open().deleteAll(`${root}a_/`);
    expect(await getAll()).toEqual([undefined, undefined, bytes(names[2]), bytes(names[3])]);
  });

  test("takes the longest name, and refuses a longer or an empty one", async () => {
    const longest = fresh().padEnd(1024, "x");
    await open().put(longest, bytes("x"));
    expect(await open().get(longest)).toEqual(bytes("x"));
    await expectFailure(() => open().put(`${longest}x`, bytes("x")), StorageError, "1025 bytes");
    await expectFailure(() => open().get(""), StorageError, "empty");
  });
}
