/** Immutable bytes. A name always stands for the same content, so writing one twice is harmless. */
export interface Blobs {
  /** Durable once it resolves. */
  put(name: string, bytes: Uint8Array): Promise<void>;
  get(name: string): Promise<Uint8Array | undefined>;
  /** Removes every blob whose name starts with `prefix`. */
  deleteAll(prefix: string): Promise<void>;
}
