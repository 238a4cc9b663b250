import type { Blobs } from "./blobs";
import type { Clock } from "./clock";
import type { Queue } from "./queue";
import type { Store } from "./store";

export type * from "./blobs";
export type * from "./clock";
export type * from "./foreign";
export type * from "./host";
export type * from "./queue";
export type * from "./signal";
export type * from "./store";
export * from "./errors";
export * from "./limits";

/** Where sessions are kept. */
export interface Storage {
  readonly store: Store;
  readonly blobs: Blobs;
}

/** What the engine runs on. */
export interface Backend extends Storage {
  readonly queue: Queue;
  readonly clock: Clock;
}

/** Where the executable or JavaScript bundle with this hash is kept. */
export function codeBlobName(hash: string): string {
  return `code/${hash}`;
}
