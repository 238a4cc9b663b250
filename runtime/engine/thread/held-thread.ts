import { PORT_LIMITS } from "../../ports";
import { Machine } from "../../vm/machine";
import type { Failure } from "../../vm/trace";
import type { Value } from "../../vm/values";
import type { TurnBill } from "../billing/turn-bill";
import { cancelThreads } from "../cancelling";
import type { Engine } from "../engine";
import type { EventDetail } from "../events";
import { type Address, hint } from "../messages";
import type { Observer } from "../observer";
import type { ThreadId } from "../table/keys";
import { CANCEL_LEVELS, NO_SECTION, type ThreadHeader, type ThreadRecord, withChanges } from "../table/thread-record";
import type { Tenancy } from "../tenants/tenancy";
import type { ValueStore } from "../value-store";
import { Journal } from "./journal";
import type { Lease, Release } from "./lease";
import { Meter } from "./meter";
import { deliverOutbox } from "./outbox";
import { stateFromValue, stateToValue, type ThreadState } from "./state";

/** Thrown out of a wait or a call, for the turn to act on a cancel. */
export class Interruption extends Error {}

/** A claimed thread in memory: what its next commit will hold, and the ways to commit it. */
export class HeldThread {
  readonly id: ThreadId;
  readonly header: ThreadHeader;
  readonly state: ThreadState;
  readonly journal: Journal;
  readonly meter: Meter;
  /** Until the thread has an outcome. */
  machine: Machine | undefined;
  result: Uint8Array;
  /** From when it breaks until that is committed. */
  newFailure: Failure | undefined;

  /** It has got further in this turn than where it was found. */
  progressed = false;
  /** A step has ended, and a crash now would repeat it. */
  hasUnsavedStep = false;
  lastCommit: number;

  private notedSpawns: number;

  constructor(
    readonly engine: Engine,
    readonly lease: Lease,
    readonly values: ValueStore,
    [state, output]: readonly Value[],
    readonly observer: Observer,
    readonly bill: TurnBill,
    readonly tenancy?: Tenancy,
  ) {
    this.id = lease.id;
    this.header = withChanges(lease.record.header);
    this.state = stateFromValue(state);
    this.journal = new Journal(this.id, this.header, output, lease.record.output);
    this.meter = new Meter(engine, this.id.session, this.header.used, tenancy);
    this.result = lease.record.result;
    this.lastCommit = engine.clock.now();
    this.notedSpawns = this.state.spawns.length;
    const { continuation } = this.state;
    this.machine = continuation ? new Machine(values.program, this.id.thread, continuation) : undefined;
    if (this.machine) this.machine.fault = this.state.fault;
  }

  get address(): Address {
    return { ...this.id, pool: this.header.pool };
  }

  note(event: EventDetail, time = this.engine.clock.now()): void {
    this.noteSpawns();
    this.journal.note({ time, ...event });
  }

  print(text: string): void {
    this.journal.print(this.engine.clock.now(), text);
    this.meter.add("output", text.length + 1);
  }

  /** A run of waits for the same thing makes one event. */
  noteWait(wait: Omit<EventDetail & { kind: "wait" }, "kind">): void {
    const last = this.header.events.at(-1);
    if (last?.[0] !== "wait" || last[3] !== wait.on) this.note({ kind: "wait", ...wait });
  }

  /** A cancel waits for a `finally` block, and for a message that is changing hands, unless it is forced. */
  get cancelIsDue(): boolean {
    const { lease, header, machine } = this;
    if ((lease.cancel ?? 0) <= (header.cancelTaken ?? 0)) return false;
    return lease.cancel === CANCEL_LEVELS.halt || !machine || (header.slot === undefined && !machine.isShielded);
  }

  checkCancel(): void {
    if (this.cancelIsDue) throw new Interruption();
  }

  /** Children that it starts after this, in a `finally` block, are not cancelled. */
  async passCancelOn(): Promise<void> {
    const level = this.lease.cancel ?? CANCEL_LEVELS.raise;
    await this.emptyOutbox();
    await cancelThreads(this.engine, this.id.session, this.state.children.toArray() as number[], level);
    this.header.cancelTaken = level;
  }

  /** Whether others could tell that it has not committed lately. */
  get hasNews(): boolean {
    return this.hasUnsavedStep || this.state.spawns.length > 0 || this.journal.hasNewOutput;
  }

  /** Commits, then delivers the outbox. */
  async checkpoint(): Promise<void> {
    await this.lease.commit(await this.draft());
    this.committed();
    await this.deliver();
  }

  /** Does what the last commit promised. Each part is safe to repeat, so the next commit is what crosses it off. */
  async deliver(): Promise<void> {
    await deliverOutbox(this);
    this.notedSpawns = 0;
    await this.journal.turnPages(this.engine.store);
  }

  /** A thread may wait only when its outbox is empty, since nothing would come back to deliver it. */
  async emptyOutbox(): Promise<void> {
    if (this.state.spawns.length > 0) await this.checkpoint();
  }

  /**
   * Lets the thread wait until it is woken, or until `header.wakeAt`, or until the sweep finds it at `overdue`. Gives
   * false if it has been nudged since `lease.nudges` was read, so that the caller looks again at what it waits for.
   */
  async park(nudges: number, overdue?: number): Promise<boolean> {
    this.checkCancel();
    const { wakeAt } = this.header;
    const { clock, queue, settings } = this.engine;
    const byMessage = wakeAt !== undefined && wakeAt - clock.now() <= PORT_LIMITS.messageDelay;
    this.progressed = true;
    const due = byMessage ? wakeAt + settings.grace : (wakeAt ?? overdue);
    if (!(await this.release({ status: "waiting", due }, nudges))) return false;
    if (byMessage) await queue.send([hint(clock, this.address, wakeAt)]);
    return true;
  }

  /** Leaves the thread for any worker to carry on. */
  async handOver(delay?: number): Promise<void> {
    await this.release({ status: "ready" });
    await this.engine.queue.send([{ ...hint(this.engine.clock, this.address), delay }]);
  }

  async stop(): Promise<void> {
    await this.release({ status: "stopped" });
  }

  private async release(release: Release, nudges?: number): Promise<boolean> {
    const released = await this.lease.release(await this.draft(release), release, nudges);
    if (released) this.committed();
    return released;
  }

  private async draft(release?: Release): Promise<ThreadRecord> {
    const { header, state, values } = this;
    this.noteSpawns();
    state.continuation = this.machine?.save() ?? null;
    state.fault = this.machine?.fault ?? state.fault;
    header.used = this.meter.unreported;
    if (this.progressed) header.tries = header.cause = undefined;
    const saved = header.closed && !state.fault ? NO_SECTION : await values.saveAgain(stateToValue(state));
    const output = await this.journal.save(values);
    // The write that holds the bill is on it too, and so is leaving the index, or moving in it as thread 0 stops.
    const leaves = release !== undefined && release.status !== "ready";
    const moves = release?.status === "stopped" && this.id.thread === 0;
    // A timer's message, or the one that hands the thread over, is sent only after this write.
    const sends = release && (release.status === "ready" || header.wakeAt !== undefined);
    header.bill = this.bill.toStored({
      write_units: 1 + Number(leaves) + Number(moves),
      queue_requests: sends ? 1 : 0,
    });
    return { header: withChanges(header), state: saved, output, result: this.result };
  }

  private committed(): void {
    this.hasUnsavedStep = false;
    this.lastCommit = this.engine.clock.now();
    const news = { failure: this.newFailure, ...this.journal.takeNews() };
    this.newFailure = undefined;
    this.observer.committed?.({ header: this.lease.record.header, ...this.id, ...news });
  }

  /** A run of spawns makes one event. */
  private noteSpawns(): void {
    const { spawns } = this.state;
    const count = spawns.length - this.notedSpawns;
    if (count === 0) return;
    this.journal.note({
      kind: "spawned",
      time: this.engine.clock.now(),
      count,
      first: spawns[this.notedSpawns].thread,
    });
    this.notedSpawns = spawns.length;
  }
}
