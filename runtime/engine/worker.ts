import { type Foreign, type Host, PORT_LIMITS, StorageError, TransientError } from "../ports";
import { FormatError, HarkError, NewerFormatError } from "../vm/errors";
import { TimeShare } from "./billing/time-share";
import { TurnBill } from "./billing/turn-bill";
import type { Engine } from "./engine";
import { Latch } from "./latch";
import { hint, type Message } from "./messages";
import type { Observer } from "./observer";
import { NO_SECTION, type ThreadHeader } from "./table/thread-record";
import { Tenancy } from "./tenants/tenancy";
import { ThreadNumbers } from "./thread-numbers";
import { HeldThread } from "./thread/held-thread";
import { type Claim, type Claimant, Lease, LeaseLost } from "./thread/lease";
import type { Shift } from "./thread/shift";
import { Turn } from "./thread/turn";
import { wake } from "./waking";

/** Whether a message may be deleted, or should come again. If `handle` throws, it must come again too. */
export type Verdict = { readonly kind: "done" } | { readonly kind: "later"; readonly delay: number };

const DONE: Verdict = { kind: "done" };

/** Turns messages into turns of threads. It can handle many at once. */
export class Worker {
  private readonly numbers: ThreadNumbers;
  private readonly time: TimeShare;
  private readonly atWork = new Set<string>();

  constructor(
    readonly engine: Engine,
    private readonly foreign: Foreign,
    private readonly host: Host,
    private readonly observer: Observer = {},
    private readonly serves: Claimant["serves"] = () => true,
  ) {
    this.numbers = new ThreadNumbers();
    this.time = new TimeShare(engine.clock);
  }

  /** With `verdict`, the thread breaks with that error instead of running. */
  async handle(message: Message, shift: Shift, verdict?: HarkError): Promise<Verdict> {
    const { engine, host, atWork, serves, time } = this;
    const bill = new TurnBill(engine.clock, time);
    let claim: Claim;
    time.change(1);
    try {
      claim = await Lease.claim(engine.billing(bill), { host, atWork, serves }, message);
      if (claim.kind === "held") return await this.takeTurn(message, claim.lease, bill, shift, verdict);
    } finally {
      time.change(-1);
    }
    if (claim.kind === "busy") return this.leaveToHolder(message, claim.header);
    if (claim.kind === "elsewhere")
      await engine.queue.send([hint(engine.clock, { ...message, pool: claim.header.pool })]);
    else if (claim.header) await this.keepWaiting(message, claim.header);
    return DONE;
  }

  /** The holder sees any nudge before it lets go, and its own message comes again if it dies. So only that one is kept. */
  private leaveToHolder(message: Message, header: ThreadHeader | undefined): Verdict {
    if (header?.message !== message.id) return DONE;
    const left = (header.lease?.until ?? 0) - this.engine.clock.now();
    return { kind: "later", delay: left > 0 ? left : this.engine.settings.lease };
  }

  /** A timer's message can come early, and a worker can die between parking a thread and sending what it waits for. */
  private async keepWaiting(message: Message, { wakeAt, remote, pool, message: last }: ThreadHeader): Promise<void> {
    const { clock, queue } = this.engine;
    if (remote && message.id === last) return void (await wake(this.engine, [{ ...message, pool }]));
    if (wakeAt === undefined || wakeAt - clock.now() > PORT_LIMITS.messageDelay) return;
    if (message.at === wakeAt || message.id === last) await queue.send([hint(clock, { ...message, pool }, wakeAt)]);
  }

  private async takeTurn(
    message: Message,
    lease: Lease,
    bill: TurnBill,
    shift: Shift,
    verdict?: HarkError,
  ): Promise<Verdict> {
    const claim = lease.record.header.lease?.claim ?? "";
    this.atWork.add(claim);
    const turnEnded = new Latch();
    const renewing = lease.keepAlive(turnEnded);
    try {
      const { held, damage } = await this.open(lease, bill);
      await new Turn(held, this.foreign, this.numbers, shift).run(
        verdict ?? damage ?? this.giveUp(lease.record.header),
      );
      return DONE;
    } catch (error) {
      if (error instanceof LeaseLost) return this.leaveToHolder(message, error.header);
      await this.abandon(lease, error);
      throw error;
    } finally {
      this.atWork.delete(claim);
      turnEnded.abort();
      await renewing;
    }
  }

  /** A thread whose continuation cannot be read is opened without one, so that it can break and tell its waiters. */
  private async open(lease: Lease, bill: TurnBill): Promise<{ held: HeldThread; damage?: HarkError }> {
    const { engine } = lease;
    const { header, state, output } = lease.record;
    const { memory } = engine.settings;
    bill.begin(header.bill, memory.get(header.pool ?? "") ?? memory.get("") ?? 0);
    const values = await engine.values(lease.id.session, header);
    const tenancy = await Tenancy.ofRunning(engine, lease.id.session);
    const hold = async (section: Uint8Array): Promise<HeldThread> =>
      new HeldThread(engine, lease, values, await values.load([section, output]), this.observer, bill, tenancy);
    try {
      return { held: await hold(state) };
    } catch (error) {
      if (!(error instanceof FormatError) || error instanceof NewerFormatError) throw error;
      return { held: await hold(NO_SECTION), damage: new HarkError("Damaged", error.message) };
    }
  }

  private giveUp({ tries = 0, cause }: ThreadHeader): HarkError | undefined {
    if (tries < this.engine.settings.maxTries) return undefined;
    const why = cause ?? "It was killed, or ran out of memory or time.";
    return new HarkError("WorkerDied", `The thread's worker died ${tries} times in a row without progress. ${why}`);
  }

  /** Puts the thread back as it was last committed. Trouble with the back end is not held against the thread. */
  private async abandon(lease: Lease, error: unknown): Promise<void> {
    if (lease.released) return;
    const blameless =
      error instanceof TransientError || error instanceof StorageError || error instanceof NewerFormatError;
    const blame = blameless ? {} : { tries: (lease.record.header.tries ?? 0) + 1, cause: String(error).slice(0, 500) };
    // If this fails too, the lease runs out instead.
    await lease.abandon(blame).catch(() => undefined);
  }
}
