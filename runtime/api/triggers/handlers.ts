import { arityOf } from "../../vm/calls";
import { Closure } from "../../vm/values";
import type { Program } from "../../vm/program";

/** The functions that triggers start, with each list of parameters that they may have. */
const HANDLERS = {
  on_http: ["method, path, event", "method, path, body, event"],
  on_upload: ["bucket, key"],
  on_schedule: ["name, time"],
} as const;

export type HandlerName = keyof typeof HANDLERS;

/** How many arguments a handler takes. One that does not say, such as an import, gets the first form. */
export function handlerArity(program: Program, name: HandlerName): number | undefined {
  const handler = program.exported(name);
  if (handler === undefined) return undefined;
  const most = handler instanceof Closure ? arityOf(handler)[1] : Infinity;
  return Number.isFinite(most) ? most : arity(HANDLERS[name][0]);
}

/** Says what is wrong with a handler that a trigger needs, if anything is. */
export function handlerProblem(program: Program, name: HandlerName): string | undefined {
  const count = handlerArity(program, name);
  if (HANDLERS[name].some((parameters) => arity(parameters) === count)) return undefined;
  const forms = HANDLERS[name].map((parameters) => `${name}(${parameters})`).join(" or ");
  return `${count === undefined ? `The program has no ${name}` : `${name} has the wrong parameters`}. Define ${forms}.`;
}

function arity(parameters: string): number {
  return parameters.split(",").length;
}
