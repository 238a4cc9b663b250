import type { Blobs } from "../ports";
import { checkBlobName } from "./check-limits";

export class MemoryBlobs implements Blobs {
  private readonly blobs = new Map<string, Uint8Array>();

  async put(name: string, bytes: Uint8Array): Promise<void> {
    checkBlobName(name);
    this.blobs.set(name, new Uint8Array(bytes));
  }

  async get(name: string): Promise<Uint8Array | undefined> {
    checkBlobName(name);
    return this.blobs.get(name)?.slice();
  }

  async deleteAll(prefix: string): Promise<void> {
    for (const name of this.blobs.keys()) {
      if (name.startsWith(prefix)) this.blobs.delete(name);
    }
  }
}
