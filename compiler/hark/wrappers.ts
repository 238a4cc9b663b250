/**
 * Attributes that change how a function is called. Each stands for a function that wraps the original and takes its
 * name. A wrapper counts as library code, so traces leave it out.
 */
import type { Position } from "../reporter";
import type { Expression } from "./ast";
import type { Wrapping } from "./attributes";
import type { Callable, Definition, FunctionDefinition, Module } from "./definitions";
import { loadLibrary } from "./library";

/** No program can spell these names, so none can hide them. */
const INNER = "<inner>";
const SELF = "<self>";

export function wrap(inner: Callable, name: string, wrapping: Wrapping, owner: Module): FunctionDefinition {
  const { at } = wrapping;
  const names =
    inner.kind === "function"
      ? inner.item.parameters.map((parameter) => parameter.name)
      : Array.from(
          { length: inner.kind === "foreign" ? inner.argumentCount : 0 },
          (_, index) => `argument${index + 1}`,
        );
  const definitions = new Map<string, Definition>([[INNER, inner]]);
  for (const [each, definition] of loadLibrary(owner.reporter.diagnostics)) definitions.set(`<${each}>`, definition);

  const args = names.map((each): Expression => ({ kind: "name", at, name: each }));
  const parameters = names.map((each) => ({ at, name: each, optional: false }));
  const wrapper: FunctionDefinition = {
    kind: "function",
    item: { kind: "function", at, name, attributes: [], parameters, body: [inPool(at, wrapping.pool, args)] },
    module: { ...owner, file: { path: "attributes", text: "", library: true }, definitions },
    pool: wrapping.pool,
  };
  definitions.set(SELF, wrapper);
  return wrapper;
}

/** `if _pool() == pool { inner(...) } else { await async self(...) }` */
function inPool(at: Position, pool: string, args: readonly Expression[]): Expression {
  const rest = [{ at, operator: "==", operand: { kind: "literal", at, value: pool } }] as const;
  const condition: Expression = { kind: "operation", at, first: call(at, "<_pool>", []), rest };
  return {
    kind: "if",
    at,
    branches: [{ condition, body: [call(at, INNER, args)] }],
    otherwise: [{ kind: "unary", at, operator: "await", operand: call(at, SELF, args, true) }],
  };
}

function call(at: Position, name: string, args: readonly Expression[], async = false): Expression {
  return { kind: "call", at, async, callee: { kind: "name", at, name }, arguments: args };
}
