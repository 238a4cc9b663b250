import type { Foreign } from "../../ports";
import { assertNever } from "../../vm/assert-never";
import { HarkError } from "../../vm/errors";
import type { ForeignImport } from "../../vm/executable";
import { List } from "../../vm/list";
import { Machine } from "../../vm/machine";
import type { Question } from "../../vm/requests";
import { Future, type Value } from "../../vm/values";
import { Vector } from "../../vm/vector";
import { MAX_THREAD_DEPTH } from "../settings";
import type { ThreadRecord } from "../table/thread-record";
import type { ThreadNumbers } from "../thread-numbers";
import { conclude, end } from "./ending";
import { ForeignStep } from "./foreign-step";
import type { HeldThread } from "./held-thread";
import { overLimit } from "./meter";
import { loadOutcomes } from "./outcome";
import type { Shift } from "./shift";
import { Waits } from "./waits";

/** Children are committed and created this many at a time. */
const SPAWN_BATCH = 256;
/** What a question counts for in a slice, so that a loop full of them also looks at the clock. */
const QUESTION_COST = 1000;
/** How long a busy thread may keep its output, children or last step uncommitted, and how long its pure work. */
const NEWS_INTERVAL = 100;
const WORK_INTERVAL = 10_000;

/** One turn of a claimed thread: runs it until it waits, stops, or has to move to another worker. */
export class Turn {
  private readonly waits: Waits;

  constructor(
    private readonly held: HeldThread,
    private readonly foreign: Foreign,
    private readonly numbers: ThreadNumbers,
    private readonly shift: Shift,
  ) {
    this.waits = new Waits(held);
  }

  /** With `verdict`, the thread breaks with that error instead of running. */
  async run(verdict?: HarkError): Promise<void> {
    const { held } = this;
    const { header, lease } = held;
    if (lease.previous === "stopped") return held.stop();
    await held.deliver();
    if (header.outcome === undefined) {
      if (lease.previous === "running") held.note({ kind: "recovered" });
      else held.note({ kind: header.events.length + header.eventPages === 0 ? "started" : "resumed" });
      if (verdict) await this.halt(verdict);
    }
    if (held.machine) await this.runMachine(held.machine);
    if (!lease.released) await conclude(held, this.waits);
  }

  private async runMachine(machine: Machine): Promise<void> {
    const { held } = this;
    const { slice } = held.engine.settings;
    let budget = slice;
    while (held.machine && !held.lease.released) {
      const request = machine.run(budget);
      held.meter.add("instructions", machine.spent);
      budget -= machine.spent + QUESTION_COST;
      if (request.kind === "finished") return end(held, { kind: "finished", value: request.value });
      if (request.kind === "failed") return end(held, { kind: "broken", failure: request.failure });
      if (request.kind === "paused") held.progressed = true;
      else await this.meet(machine, request);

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
    if (this.mustHandOver()) return held.handOver();
    const patience = held.hasNews ? NEWS_INTERVAL : WORK_INTERVAL;
    const full = held.journal.isFull || held.state.spawns.length >= SPAWN_BATCH;
    if (full || clock.now() - held.lastCommit >= patience) await held.checkpoint();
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
    const { held, waits } = this;
    switch (question.kind) {
      case "call":
        if (!this.canCall(question.target)) return held.handOver();
        return new ForeignStep(held, this.foreign, this.shift, question.target).take(machine, question.args);
      case "spawn":
        return this.spawn(machine, question);
      case "await": {
        const records = await waits.forAll(question.futures, "outcome");
        if (!records) return;
        const inOrder = question.futures.map((future) => records.get(future) as ThreadRecord);
        return this.giveOutcomes(machine, inOrder);
      }
      case "awaitAny": {
        const records = await waits.forAny(question.futures);
        if (!records) return;
        const ended = question.futures.filter((future) => records.has(future));
        return this.answer(machine, List.from(ended.map((future) => new Future(future))));
      }
      case "sleep":
        if (await waits.sleep(question.milliseconds)) this.answer(machine, null);
        return;
      case "print":
        held.print(question.text);
        return this.answer(machine, null);
      case "session":
        return this.answer(machine, held.id.session);
      case "thread":
        return this.answer(machine, held.id.thread);
      case "pool":
        return this.answer(machine, held.header.pool ?? null);
      default:
        return assertNever(question);
    }
  }

  private answer(machine: Machine, value: Value): void {
    this.held.progressed = true;
    machine.answer(value);
  }

  private async spawn(machine: Machine, { callee, args, pool }: Question & { kind: "spawn" }): Promise<void> {
    const { id, header, state, engine } = this.held;
    if (header.depth >= MAX_THREAD_DEPTH) {
      const depth = MAX_THREAD_DEPTH.toLocaleString("en-US");
      return this.halt(
        new HarkError("LimitError", `Threads are nested more than ${depth} deep. Does a recursion lack its base case?`),
      );
    }
    const thread = await this.numbers.take(id.session);
    const limit = engine.settings.limits.threads;
    if (thread > limit) return this.halt(new HarkError("LimitError", overLimit("threads", limit)));

    const continuation = Machine.begin(machine.program, callee, args, machine.callersOfChild());
    state.spawns.push({ thread, name: callee.name, continuation, pool: pool ?? header.pool ?? null });
    state.children = state.children.append(thread);
    this.answer(machine, new Future(thread));
  }

  private async giveOutcomes(machine: Machine, records: readonly ThreadRecord[]): Promise<void> {
    for (const { header } of records) this.held.journal.follow(header);
    const failed = records.find(({ header }) => header.outcome !== "finished");
    const outcomes = await loadOutcomes(this.held.values, failed ? [failed] : records);
    const values: Value[] = [];
    for (const outcome of outcomes) {
      if (outcome.kind === "broken") return machine.propagate(outcome.failure);
      values.push(outcome.value);
    }
    this.answer(machine, List.view(Vector.from(values)));
  }

  /** Breaks the thread where it stands. */
  private halt({ kind, message }: HarkError): Promise<void> {
    const { held } = this;
    const failure = held.machine?.failureHere(kind, message) ?? { kind, message, thread: held.id.thread, trace: [] };
    return end(held, { kind: "broken", failure });
  }
}
