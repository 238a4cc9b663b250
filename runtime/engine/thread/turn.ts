import type { Foreign } from "../../ports";
import { HarkError } from "../../vm/errors";
import type { ForeignImport } from "../../vm/executable";
import type { Machine } from "../../vm/machine";
import type { Question } from "../../vm/requests";
import type { Failure } from "../../vm/trace";
import { acquirePermit } from "../sharing/permits";
import type { ThreadNumbers } from "../thread-numbers";
import { Answers } from "./answers";
import { conclude, end } from "./ending";
import { type HeldThread, Interruption } from "./held-thread";
import { OverLimit } from "./meter";
import { CANCELLED } from "./outcome";
import type { Shift } from "./shift";
import { takeCancel } from "./taking-cancel";
import { Waits } from "./waits";

/** Children are committed and created this many at a time. */
const SPAWN_BATCH = 256;
/** What a question counts for in a slice, so that a loop full of them also looks at the clock. */
const QUESTION_COST = 1000;
/** How long a busy thread may keep its output, children or last step uncommitted, and how long its pure work. */
const NEWS_INTERVAL = 100;
const WORK_INTERVAL = 10_000;
const CANCEL_INTERVAL = 500;
const ADMISSION_PAUSE = 30_000;

/** One turn of a claimed thread: runs it until it waits, stops, or has to move to another worker. */
export class Turn {
  private readonly waits: Waits;
  private readonly answers: Answers;
  private lastLook: number;

  constructor(
    private readonly held: HeldThread,
    private readonly foreign: Foreign,
    numbers: ThreadNumbers,
    private readonly shift: Shift,
  ) {
    this.waits = new Waits(held);
    this.answers = new Answers(held, this.waits, foreign, numbers, shift);
    this.lastLook = held.lastCommit;
  }

  /** With `verdict`, the thread breaks with that error instead of running. */
  async run(verdict?: HarkError): Promise<void> {
    const { held } = this;
    const { header, lease } = held;
    if (lease.previous === "stopped") return held.stop();
    if (header.unlisted && !(await this.isAdmitted())) return held.handOver(ADMISSION_PAUSE);
    await held.deliver();
    if (header.outcome === undefined) {
      if (lease.previous === "running") held.note({ kind: "recovered" });
      else held.note({ kind: header.events.length + header.eventPages === 0 ? "started" : "resumed" });
      if (verdict) await this.halt(verdict);
    }
    if (held.machine) await this.runMachine(held.machine);
    if (!lease.released) await conclude(held, this.waits);
  }

  /** There is no room only if its starter stalled until its place was reclaimed, and then it waits for one. */
  private async isAdmitted(): Promise<boolean> {
    const { tenancy, header, lease } = this.held;
    try {
      if (!lease.cancel) await tenancy?.admit(header.repairs);
      return true;
    } catch (error) {
      if (error instanceof HarkError) return false;
      throw error;
    }
  }

  private async runMachine(machine: Machine): Promise<void> {
    const { held } = this;
    const { slice } = held.engine.settings;
    if (held.header.regaining) await this.attempt(machine, () => this.regainPermits());
    let budget = slice;
    // Pure work gets a whole slice after a cancel, so a thread that has only to return its value is not cut off.
    let overdue = false;
    while (held.machine && !held.lease.released) {
      const request = machine.run(budget);
      held.meter.add("instructions", machine.spent);
      budget -= machine.spent + QUESTION_COST;
      if (machine.fault) held.state.permitsAtFault ??= held.state.permits ?? [];
      if (request.kind === "finished" || request.kind === "failed") {
        const over = await held.meter.reportLast();
        if (over) return this.halt(new HarkError("LimitError", over));
      }
      if (request.kind === "finished") return end(held, { kind: "finished", value: request.value });
      if (request.kind === "failed") return this.fail(request.failure);
      if (request.kind !== "paused") await this.attempt(machine, () => this.meet(machine, request));
      else if (overdue && held.cancelIsDue) await takeCancel(held);
      else held.progressed = true;
      overdue = request.kind === "paused" && budget <= 0 && held.cancelIsDue;

      if (machine.hasFailed || !held.machine || held.lease.released) continue;
      if (held.meter.isDue) {
        const over = await held.meter.report();
        if (over) return this.halt(new HarkError("LimitError", over));
      }
      if (budget <= 0 || this.shift.signal.aborted) {
        budget = slice;
        await this.pause();
      } else if (held.journal.isFull || held.state.spawns.length >= SPAWN_BATCH) {
        await held.checkpoint();
      }
    }
  }

  private async pause(): Promise<void> {
    const { held } = this;
    const { clock } = held.engine;
    await clock.sleep(0);
    if (this.mustHandOver() && (!held.cancelIsDue || this.shift.signal.aborted)) return held.handOver();
    const patience = held.hasNews ? NEWS_INTERVAL : WORK_INTERVAL;
    const full = held.journal.isFull || held.state.spawns.length >= SPAWN_BATCH;
    if (full || clock.now() - held.lastCommit >= patience) await held.checkpoint();
    else if (clock.now() - Math.max(this.lastLook, held.lastCommit) >= CANCEL_INTERVAL) {
      this.lastLook = clock.now();
      await held.lease.lookForCancel();
    }
  }

  private mustHandOver(): boolean {
    const { held, shift } = this;
    return shift.signal.aborted || (held.progressed && held.engine.clock.now() >= shift.handOverAt);
  }

  private canCall({ language }: ForeignImport): boolean {
    if (this.foreign.isRemote?.(language)) return true;
    return !this.mustHandOver() && this.held.engine.clock.now() < this.shift.deadline;
  }

  private async meet(machine: Machine, question: Question): Promise<void> {
    const { held } = this;
    // A remote call that has its result already gives it, as a local one would have.
    if (!held.header.remote) held.checkCancel();
    if (question.kind === "call" && !this.canCall(question.target)) return held.handOver();
    const answer = await this.answers.find(machine, question);
    if (answer === undefined) return;
    held.progressed = true;
    machine.answer(answer);
  }

  /** Turns what cuts the engine's work for the program short into something that the program sees. */
  private async attempt(machine: Machine, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (error instanceof Interruption) await takeCancel(this.held);
      else if (error instanceof OverLimit) await this.halt(new HarkError("LimitError", error.message));
      else if (error instanceof HarkError) machine.raise(error.kind, error.message);
      else throw error;
    }
  }

  private async regainPermits(): Promise<void> {
    const { held } = this;
    for (const permit of held.state.permits ?? []) {
      if ((await acquirePermit(held, { ...permit, orEntry: false })) === undefined) return;
    }
    held.header.regaining = undefined;
  }

  /** A thread can await a cancelled sibling just before its own cancel reaches it. */
  private async fail(failure: Failure): Promise<void> {
    const { held } = this;
    const isCancel = failure.kind === CANCELLED.kind;
    if (isCancel && !held.lease.cancel) await held.lease.lookForCancel();
    await end(held, { kind: isCancel && held.lease.cancel ? "cancelled" : "broken", failure });
  }

  /** Breaks the thread where it stands. */
  private halt({ kind, message }: HarkError): Promise<void> {
    const { held } = this;
    const failure = held.machine?.failureHere(kind, message) ?? { kind, message, thread: held.id.thread, trace: [] };
    return end(held, { kind: "broken", failure });
  }
}
