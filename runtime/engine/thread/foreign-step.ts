import type { Foreign, ForeignCall, ForeignResult, SecretUse, Wire } from "../../ports";
import { assertNever } from "../../vm/assert-never";
import { HarkError } from "../../vm/errors";
import type { ForeignImport } from "../../vm/executable";
import type { Machine } from "../../vm/machine";
import type { Question } from "../../vm/requests";
import { REMOTE_RUNNER, REMOTE_WAIT, withCall } from "../billing/bill";
import { Latch } from "../latch";
import { fromWire, toWire } from "../wire";
import type { HeldThread } from "./held-thread";
import { pursueCall } from "./remote-call";
import { secretsIn } from "./secret-handles";
import type { Shift } from "./shift";

/** How often a function may take its process down before that becomes the program's error. */
const MOST_LOSSES = 3;

/** How long a pure call may keep the last step's result, or output, from being committed. */
const PATIENCE = 100;

/** A long call looks for a cancel, at first soon and then less often. */
const FIRST_LOOK = 250;
const RAREST_LOOK = 2000;

const WORKER_STOPPED: ForeignResult = { kind: "lost", cause: "its worker stopped" };

/** One foreign call of a thread, with all its attempts. */
export class ForeignStep {
  private readonly began: number;
  private readonly mode: ForeignImport["mode"];
  private readonly target: ForeignImport;
  private timeout: number;
  private secrets?: readonly SecretUse[];

  constructor(
    private readonly held: HeldThread,
    private readonly foreign: Foreign,
    private readonly shift: Shift,
    private readonly question: Question & { kind: "call" },
  ) {
    const { settings, clock } = held.engine;
    const { target, timeout = Infinity } = question;
    this.target = target;
    this.mode = held.header.once && target.mode === "step" ? "at_most_once" : target.mode;
    this.began = held.header.remote?.began ?? clock.now();
    this.timeout = Math.min(timeout, settings.poolTimeouts.get(held.header.pool ?? "") ?? settings.callTimeout);
  }

  /** Makes the call and gives its result to the machine, unless the thread is parked or the shift is cut short. */
  async take(machine: Machine): Promise<void> {
    const { held, target, began } = this;
    const { header, engine } = held;
    let args: Wire[];
    try {
      args = this.question.args.map((value) => toWire(value));
    } catch (error) {
      return void raise(machine, error);
    }
    this.secrets = await secretsIn(held, args);
    const result = await (this.foreign.isRemote?.(target.language) ? this.callRemotely(args) : this.callHere(args));
    if (!result) return;

    header.steps++;
    header.attempt = header.remote = undefined;
    held.progressed = true;
    held.hasUnsavedStep ||= this.mode !== "pure";
    held.meter.add("steps", 1);
    if (result.kind !== "lost") for (const line of result.output) held.print(line);
    const error = this.give(machine, result);
    const duration = engine.clock.now() - began;
    held.note({ kind: "call", name: target.name, duration, error }, began);
    header.calls = withCall(header.calls, target.name, duration);
    if (target.language === "python") this.billPython(duration);
  }

  /** On Lambda, Python runs in a function of its own. */
  private billPython(duration: number): void {
    const { bill } = this.held;
    bill.add(REMOTE_RUNNER);
    if (this.foreign.isRemote?.("python")) bill.addCompute(duration, bill.megabytes);
    else bill.add(REMOTE_WAIT);
  }

  private async callHere(args: readonly Wire[]): Promise<ForeignResult | undefined> {
    const { held, shift } = this;
    const { header, engine } = held;
    let result = WORKER_STOPPED;
    let attempt = header.attempt ?? 0;
    for (let losses = 0; result.kind === "lost" && losses < MOST_LOSSES; losses++) {
      if (attempt > 0 && this.mode === "at_most_once") break;
      attempt++;
      if (this.mode === "pure") {
        await held.emptyOutbox();
      } else {
        // One write records both the intent to make this call and the result of the one before.
        header.attempt = attempt;
        await held.checkpoint();
      }
      held.checkCancel();
      this.timeout = Math.max(1, Math.min(this.timeout, shift.deadline - engine.clock.now()));
      result = await this.callOut(this.describe(args, attempt));
      if (result.kind === "lost" && shift.signal.aborted) return undefined;
      if (result.kind !== "lost") break;
      held.checkCancel();
      header.deaths = (header.deaths ?? 0) + 1;
    }
    return result;
  }

  private async callOut(call: ForeignCall): Promise<ForeignResult> {
    const { held, shift } = this;
    const { clock } = held.engine;
    const unwanted = new Latch();
    const giveUp = (): void => unwanted.abort();
    if (shift.signal.aborted) giveUp();
    shift.signal.addEventListener("abort", giveUp);
    const calling = this.foreign.call(call, unwanted);
    const ended = new Latch();
    const end = (): void => {
      shift.signal.removeEventListener("abort", giveUp);
      ended.abort();
    };
    calling.then(end, end);
    const isRunningAfter = (pause: number): Promise<boolean> => clock.sleep(pause, ended).then(() => !ended.aborted);

    if (held.hasNews && (await isRunningAfter(Math.max(0, held.lastCommit + PATIENCE - clock.now()))))
      await held.checkpoint();
    for (
      let pause = FIRST_LOOK;
      !ended.aborted && (await isRunningAfter(pause));
      pause = Math.min(2 * pause, RAREST_LOOK)
    ) {
      // The call's result matters more than a look that failed.
      await held.lease.lookForCancel().catch(() => undefined);
      if (held.cancelIsDue) giveUp();
    }
    return calling;
  }

  private async callRemotely(args: readonly Wire[]): Promise<ForeignResult | undefined> {
    const { held, began } = this;
    const { header } = held;
    let result = WORKER_STOPPED;
    let losses = header.remote?.losses ?? 0;
    for (let isNew = !header.remote; ; isNew = true) {
      let attempt = header.attempt ?? 0;
      if (isNew) {
        const most = this.mode === "at_most_once" ? 1 : held.engine.settings.maxTries;
        if (attempt >= most || losses >= MOST_LOSSES) return result;
        header.attempt = ++attempt;
        header.remote = { began, losses };
      }
      const ended = await pursueCall(held, this.describe(args, attempt), isNew);
      if (ended !== "abandoned" && ended?.kind !== "lost") return ended;
      header.deaths = (header.deaths ?? 0) + 1;
      if (ended === "abandoned") continue;
      result = ended;
      losses++;
    }
  }

  private describe(args: readonly Wire[], attempt: number): ForeignCall {
    const { id, header } = this.held;
    const { language, module, name } = this.target;
    const context = {
      session: id.session,
      thread: id.thread,
      attempt,
      idempotencyKey: `${id.session}:${id.thread}:${header.steps}`,
    };
    const { secrets, timeout } = this;
    return {
      language,
      module,
      name,
      args,
      secrets,
      hosts: this.held.tenancy?.hosts,
      bundle: header.bundle,
      timeout,
      context,
    };
  }

  /** Gives the kind of error that it raised, if any. */
  private give(machine: Machine, result: ForeignResult): string | undefined {
    const { name } = this.target;
    const fail = (...error: Parameters<Machine["raise"]>): string => {
      machine.raise(...error);
      return error[0];
    };
    switch (result.kind) {
      case "returned":
        try {
          return void machine.answer(fromWire(result.value));
        } catch (error) {
          return raise(machine, error);
        }
      case "raised":
        return fail(result.error.kind, result.error.message, result.error.trace);
      case "timeout": {
        if (this.timeout === this.question.timeout) {
          return fail("Timeout", `${name} did not return within its "timeout" of ${this.timeout / 1000} s.`);
        }
        const advice = "To allow longer, raise lambda_timeout in hark.toml.";
        const seconds = Math.round((result.after ?? this.timeout) / 1000);
        return fail("Timeout", `${name} did not return within ${seconds} s. ${advice}`);
      }
      case "lost":
        return this.mode === "at_most_once"
          ? fail("Interrupted", `${name} is at-most-once, and may or may not have had its effect: ${result.cause}`)
          : fail(
              "WorkerDied",
              `${name} was tried ${MOST_LOSSES} times, and its process died each time: ${result.cause}`,
            );
      default:
        return assertNever(result);
    }
  }
}

function raise(machine: Machine, error: unknown): string {
  if (!(error instanceof HarkError)) throw error;
  machine.raise(error.kind, error.message);
  return error.kind;
}
