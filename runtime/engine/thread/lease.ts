import type { Host, Item, Listing, Signal } from "../../ports";
import { randomToken } from "../chance";
import type { Engine } from "../engine";
import type { Message } from "../messages";
import { cancelKey, dueListing, expiringListing, STOPPED_LIST, threadKey, type ThreadId } from "../table/keys";
import {
  type CancelLevel,
  sealThread,
  type ThreadHeader,
  type ThreadRecord,
  unsealThread,
  withChanges,
} from "../table/thread-record";

/** Whatever this worker has not committed is void. */
export class LeaseLost extends Error {
  constructor(readonly header: ThreadHeader | undefined) {
    super("Another worker has claimed the thread.");
  }
}

export type Claim =
  | { readonly kind: "held"; readonly lease: Lease }
  /** A live worker has it. */
  | { readonly kind: "busy"; readonly header: ThreadHeader }
  /** It has work, for another pool's workers. */
  | { readonly kind: "elsewhere"; readonly header: ThreadHeader }
  /** It has nothing to do. */
  | { readonly kind: "idle"; readonly header?: ThreadHeader };

export interface Claimant {
  readonly host: Host;
  /** The claims of its own turns, which it knows to be alive even if their leases have run out. */
  readonly atWork: ReadonlySet<string>;
  readonly serves: (pool: string | undefined) => boolean;
}

/** How a thread is let go: to run on elsewhere, to wait until it is woken or `due`, or for good. */
export type Release =
  { readonly status: "ready" } | { readonly status: "stopped" } | { readonly status: "waiting"; readonly due?: number };

/**
 * The right to commit a thread. A cancel is a row and then a nudge, and a write wipes out the mark of a nudge, so each
 * write that does that takes the row's level into the header.
 */
export class Lease {
  /** Goes up whenever someone else is seen to have touched the item. */
  nudges = 0;
  released = false;
  cancel: CancelLevel | undefined;

  private writing: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly engine: Engine,
    readonly id: ThreadId,
    /** As last committed. */
    public record: ThreadRecord,
    private version: number,
    private listing: Listing,
    /** What the thread was doing when it was claimed. */
    readonly previous: ThreadHeader["status"],
  ) {
    this.cancel = record.header.cancel;
  }

  static async claim(engine: Engine, { host, atWork, serves }: Claimant, message: Message): Promise<Claim> {
    const id = { session: message.session, thread: message.thread };
    const claim = randomToken(engine.clock);
    let previous: ThreadHeader["status"] = "ready";
    for (;;) {
      const item = await engine.store.get(threadKey(id));
      if (!item) return { kind: "idle" };
      const record = unsealThread(item);
      const { header } = record;
      const now = engine.clock.now();
      // Keeping a thread's place in the list saves the index two writes.
      const listing = item.listing ?? dueListing(id, engine.overdueAt());

      // The last round's write took effect, and its reply was lost.
      if (header.lease?.claim === claim) {
        const lease = new Lease(engine, id, record, item.version, listing, previous);
        if (item.nudged) await lease.lookForCancel();
        return { kind: "held", lease };
      }
      const { lease } = header;
      if (lease && (atWork.has(lease.claim) || (lease.until > now && !host.isDead(lease.host))))
        return { kind: "busy", header };
      if (!hasWork(item, header, now)) return { kind: "idle", header };
      if (!serves(header.pool)) return { kind: "elsewhere", header };

      previous = header.status;
      const claimed: ThreadRecord = {
        ...record,
        header: withChanges(header, {
          status: "running",
          epoch: header.epoch + 1,
          lease: { host: host.id, claim, until: now + engine.settings.lease },
          message: message.id,
          claimed: now,
          cancel: item.nudged ? await readCancel(engine, id) : header.cancel,
          tries: previous === "running" ? (header.tries ?? 0) + 1 : header.tries,
          deaths: previous === "running" ? (header.deaths ?? 0) + 1 : header.deaths,
        }),
      };
      const version = item.version + 1;
      if (await engine.store.put({ version, body: sealThread(claimed), listing, ...threadKey(id) }, item.version)) {
        return { kind: "held", lease: new Lease(engine, id, claimed, version, listing, previous) };
      }
    }
  }

  async lookForCancel(): Promise<void> {
    const level = await readCancel(this.engine, this.id);
    if (level && level > (this.cancel ?? 0)) this.cancel = level;
  }

  /** Commits and renews the lease. */
  async commit(record: ThreadRecord): Promise<void> {
    await this.inOrder(() => this.write(() => record));
  }

  /**
   * Commits and lets the thread go. With `nudges`, it does so only if nobody has nudged the thread since that was read,
   * and gives false otherwise: whatever the thread meant to wait for may have happened.
   */
  release(record: ThreadRecord, release: Release, nudges?: number): Promise<boolean> {
    return this.inOrder(() => this.write(() => record, release, nudges));
  }

  /** Lets the thread go as it was last committed, with `note` added to its header. */
  async abandon(note: Pick<ThreadHeader, "tries" | "cause">): Promise<void> {
    const draft = (): ThreadRecord => ({ ...this.record, header: { ...this.record.header, ...note } });
    await this.inOrder(() => this.write(draft, { status: "ready" }));
  }

  /** Renews the lease until `signal` aborts. If that fails, the next commit finds out. */
  async keepAlive(signal: Signal): Promise<void> {
    const { clock, settings } = this.engine;
    const renewAt = (): number => (this.record.header.lease?.until ?? Infinity) - (settings.lease * 2) / 3;
    while (!signal.aborted && !this.released) {
      await clock.sleep(Math.ceil(Math.max(renewAt() - clock.now(), settings.lease / 30)), signal);
      if (signal.aborted) return;
      try {
        await this.inOrder(async () => !this.released && clock.now() >= renewAt() && this.write(() => this.record));
      } catch (error) {
        if (error instanceof LeaseLost) return;
      }
    }
  }

  private inOrder<T>(write: () => Promise<T>): Promise<T> {
    const result = this.writing.then(write, write);
    this.writing = result;
    return result;
  }

  /** `drafted` is asked on each try, since a failed try can reveal that an earlier write took effect after all. */
  private async write(drafted: () => ThreadRecord, release?: Release, nudges?: number): Promise<boolean> {
    const { store, clock, settings } = this.engine;
    const { epoch, lease } = this.record.header;
    const key = threadKey(this.id);
    for (;;) {
      if (nudges !== undefined && nudges !== this.nudges) return false;
      const draft = drafted();
      const renewed = release || !lease ? undefined : { ...lease, until: clock.now() + settings.lease };
      const header = withChanges(draft.header, {
        status: release?.status ?? "running",
        lease: renewed,
        cancel: this.cancel,
      });
      const record = { ...draft, header };
      const item = { version: this.version + 1, body: sealThread(record), listing: this.listingAfter(release), ...key };
      if (await store.put(item, this.version)) {
        this.record = record;
        this.version = item.version;
        this.released = release !== undefined;
        return true;
      }

      // A nudge, or this very write with its reply lost, leaves the epoch alone. Only a claim raises it.
      const current = await store.get(key);
      const found = current && unsealThread(current);
      if (!current || found?.header.epoch !== epoch) throw new LeaseLost(found?.header);
      if (current.nudged) await this.lookForCancel();
      this.record = { ...found, header: { ...found.header, lease } };
      this.version = current.version;
      this.listing = current.listing ?? this.listing;
      this.nudges++;
    }
  }

  private listingAfter(release?: Release): Listing | undefined {
    if (!release || release.status === "ready") return this.listing;
    if (release.status === "waiting") return release.due === undefined ? undefined : dueListing(this.id, release.due);
    if (this.id.thread !== 0) return undefined;
    const now = this.engine.clock.now();
    // A late nudge can reach a session that is being deleted.
    return this.record.header.expired ? expiringListing(now) : { name: STOPPED_LIST, at: now };
  }
}

async function readCancel({ store }: Engine, id: ThreadId): Promise<CancelLevel | undefined> {
  return (await store.get(cancelKey(id)))?.version as CancelLevel | undefined;
}

function hasWork(item: Item, header: ThreadHeader, now: number): boolean {
  if (header.mending) return false;
  if (item.nudged || header.status === "ready" || header.status === "running") return true;
  return header.status === "waiting" && header.wakeAt !== undefined && header.wakeAt <= now;
}
