import { HarkError } from "../errors";
import { display, excerpt } from "../format";
import { List } from "../list";
import { isNumeric, toDouble } from "../numbers";
import { Effect } from "../requests";
import { type Builtin, Future, type Value } from "../values";
import { builtin, wrongType } from "./define";

const LONGEST_WAIT_DAYS = 366;

function milliseconds(name: string, duration: Value): number {
  if (!isNumeric(duration)) throw wrongType(name, "a number of seconds", duration);
  const seconds = toDouble(duration);
  if (!(seconds >= 0 && seconds <= LONGEST_WAIT_DAYS * 86_400)) {
    throw new HarkError(
      "ValueError",
      `${name} takes from 0 seconds to ${LONGEST_WAIT_DAYS} days, not ${excerpt(duration)}.`,
    );
  }
  return Math.ceil(seconds * 1000);
}

function futureIds(name: string, futures: Value): number[] {
  if (!(futures instanceof List)) throw wrongType(name, "a list of futures", futures);
  if (futures.length === 0) throw new HarkError("ValueError", `${name} takes at least one future.`);
  return futures.toArray().map((future) => {
    if (!(future instanceof Future)) throw wrongType(name, "futures", future);
    return future.id;
  });
}

/** The builtins that need the engine. */
export const effectBuiltins: readonly Builtin[] = [
  builtin("print", { arity: 1 }, ([value]) => new Effect({ kind: "print", text: display(value) }, () => value)),

  builtin("signal", { arity: 2 }, ([kind, message]) => {
    return new Effect({ kind: "print", text: `[signal ${display(kind)}]: ${display(message)}` }, () => {
      if (kind === "error") throw new HarkError("Error", display(message));
      return message;
    });
  }),

  builtin("sleep", { arity: 1 }, ([seconds]) => {
    return new Effect({ kind: "sleep", milliseconds: milliseconds("sleep", seconds) }, () => seconds);
  }),

  builtin("sid", { arity: 0 }, () => new Effect({ kind: "session" })),

  builtin("tid", { arity: 0 }, () => new Effect({ kind: "thread" })),

  builtin("_pool", { arity: 0 }, () => new Effect({ kind: "pool" })),

  builtin("_wait_any", { arity: 1 }, ([futures]) => {
    return new Effect({ kind: "awaitAny", futures: futureIds("_wait_any", futures) });
  }),
];
