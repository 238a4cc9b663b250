import type { Foreign, ForeignCall, ForeignResult, Wire } from "../../ports";
import { assertNever } from "../../vm/assert-never";
import { HarkError } from "../../vm/errors";
import type { ForeignImport } from "../../vm/executable";
import type { Machine } from "../../vm/machine";
import type { Value } from "../../vm/values";
import { fromWire, toWire } from "../wire";
import type { HeldThread } from "./held-thread";
import type { Shift } from "./shift";

/** How often a function may take its process down before that becomes the program's error. */
const MOST_LOSSES = 3;

/** How long a pure call may keep the last step's result, or output, from being committed. */
const PATIENCE = 100;

/** Makes a foreign call and gives its result to the machine, unless the shift is cut short. */
export async function takeStep(
  held: HeldThread,
  machine: Machine,
  foreign: Foreign,
  shift: Shift,
  { target, args }: { readonly target: ForeignImport; readonly args: readonly Value[] },
): Promise<void> {
  const { header, id, engine } = held;
  const began = engine.clock.now();
  let wireArgs: Wire[];
  try {
    wireArgs = args.map(toWire);
  } catch (error) {
    return raise(machine, error);
  }

  let result: ForeignResult = { kind: "lost", cause: "its worker stopped" };
  let timeout = 0;
  let attempt = header.attempt ?? 0;
  for (let losses = 0; result.kind === "lost" && losses < MOST_LOSSES; losses++) {
    if (attempt > 0 && target.mode === "at_most_once") break;
    attempt++;
    if (target.mode === "pure") {
      await held.emptyOutbox();
    } else {
      // One write records both the intent to make this call and the result of the one before.
      header.attempt = attempt;
      await held.checkpoint();
    }
    timeout = Math.max(1, Math.min(engine.settings.callTimeout, shift.deadline - engine.clock.now()));
    const context = { ...id, attempt, idempotencyKey: `${id.session}:${id.thread}:${header.steps}` };
    const { language, module, name } = target;
    result = await callOut(
      held,
      foreign,
      { language, module, name, args: wireArgs, bundle: header.bundle, timeout, context },
      shift,
    );
    if (result.kind === "lost" && shift.signal.aborted) return;
  }

  header.steps++;
  header.attempt = undefined;
  held.progressed = true;
  held.hasUnsavedStep ||= target.mode !== "pure";
  held.meter.add("steps", 1);
  if (result.kind !== "lost") for (const line of result.output) held.print(line);
  const error = giveResult(machine, target, result, timeout);
  held.note({ kind: "call", name: target.name, duration: engine.clock.now() - began, error }, began);
}

async function callOut(held: HeldThread, foreign: Foreign, call: ForeignCall, shift: Shift): Promise<ForeignResult> {
  const calling = foreign.call(call, shift.signal);
  if (!held.hasNews) return calling;
  const ended = new AbortController();
  const end = (): void => ended.abort(null);
  calling.then(end, end);
  await held.engine.clock.sleep(Math.max(0, held.lastCommit + PATIENCE - held.engine.clock.now()), ended.signal);
  if (!ended.signal.aborted) await held.checkpoint();
  return calling;
}

/** Gives the kind of error that it raised, if any. */
function giveResult(
  machine: Machine,
  target: ForeignImport,
  result: ForeignResult,
  timeout: number,
): string | undefined {
  const fail = (...error: Parameters<Machine["raise"]>): string => {
    machine.raise(...error);
    return error[0];
  };
  switch (result.kind) {
    case "returned":
      try {
        machine.answer(fromWire(result.value));
        return undefined;
      } catch (error) {
        raise(machine, error);
        return (error as HarkError).kind;
      }
    case "raised":
      return fail(result.error.kind, result.error.message, result.error.trace);
    case "timeout":
      return fail(
        "Timeout",
        `${target.name} did not return within ${Math.round(timeout / 1000)} s. To allow longer, raise lambda_timeout in hark.toml.`,
      );
    case "lost":
      return target.mode === "at_most_once"
        ? fail("Interrupted", `${target.name} is at-most-once, and may or may not have had its effect: ${result.cause}`)
        : fail(
            "WorkerDied",
            `${target.name} was tried ${MOST_LOSSES} times, and its process died each time: ${result.cause}`,
          );
    default:
      return assertNever(result);
  }
}

function raise(machine: Machine, error: unknown): void {
  if (!(error instanceof HarkError)) throw error;
  machine.raise(error.kind, error.message);
}
