import type { Blobs } from "./blobs";
import type { Clock } from "./clock";
import type { Foreign } from "./foreign";
import type { Host } from "./host";
import type { Queue } from "./queue";
import type { Store } from "./store";

export type * from "./blobs";
export type * from "./clock";
export type * from "./foreign";
export type * from "./host";
export type * from "./queue";
export type * from "./store";
export * from "./errors";
export * from "./limits";

/** What it takes to read sessions. */
export interface Storage {
  readonly store: Store;
  readonly blobs: Blobs;
}

/** What it takes to start sessions and wake their threads. */
export interface Backend extends Storage {
  readonly queue: Queue;
  readonly clock: Clock;
}

/** What it takes to run threads. */
export interface Ports extends Backend {
  readonly foreign: Foreign;
  readonly host: Host;
}

/** Where the executable or JavaScript bundle with this hash is kept. */
export function codeBlobName(hash: string): string {
  return `code/${hash}`;
}
