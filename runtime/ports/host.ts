/** The process that a worker runs in. */
export interface Host {
  /** Short, and unique to this process among all that share the store, past ones included. */
  readonly id: string;

  /** True only if the process with that id has certainly ended, so that its leases need not be waited out. */
  isDead(id: string): boolean;
}
