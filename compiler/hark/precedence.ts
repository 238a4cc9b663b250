/** Turns the grammar's flat run of operands and operators into a tree. */
import type { Reporter } from "../reporter";
import type { Expression, Operation, Operator } from "./ast";
import { positionOf, type Token } from "../scanning";

/** From loosest to tightest. The other prefixes bind tighter than all of these. */
const LEVELS = [["||"], ["&&"], ["==", "!="], ["<", "<=", ">", ">="], ["!"], ["+", "-"], ["*", "/", "%"]];
const LEVEL_OF = new Map(LEVELS.flatMap((operators, level) => operators.map((operator) => [operator, level] as const)));

export interface Operand {
  /** The operator between it and the operand before. */
  readonly infix?: Token;
  readonly prefixes: readonly Token[];
  readonly term: () => Expression;
}

/** Runs `build` as `count` more operators deep. */
export type Deeper = (at: Token, count: number, build: () => Expression) => Expression;

export function applyPrecedence(operands: readonly Operand[], deeper: Deeper, reporter: Reporter): Expression {
  let current = 0;

  const nextLevel = (): number => LEVEL_OF.get(operands[current + 1]?.infix?.type ?? "") ?? -1;

  /** Starts at the current operand's prefix number `prefix`, and takes in operators of level `loosest` or tighter. */
  function operation(loosest: number, prefix: number): Expression {
    let first = unary(prefix);
    for (let level = nextLevel(); level >= loosest; level = nextLevel()) {
      const rest: Operation["rest"][number][] = [];
      while (nextLevel() === level) {
        const infix = operands[++current].infix!;
        rest.push({ at: positionOf(infix), operator: infix.type as Operator, operand: operation(level + 1, 0) });
      }
      first = { kind: "operation", at: first.at, first, rest };
    }
    return first;
  }

  function unary(prefix: number): Expression {
    const token: Token | undefined = operands[current].prefixes[prefix];
    if (!token) return operands[current].term();
    const operator = token.type as "-" | "!" | "await" | "async";
    const operand = deeper(token, 1, () =>
      operator === "!" ? operation(LEVEL_OF.get("!")!, prefix + 1) : unary(prefix + 1),
    );
    if (operator !== "async") return { kind: "unary", at: positionOf(token), operator, operand };
    if (operand.kind === "call" && !operand.async) return { ...operand, async: true };
    reporter.error(token, "`async` must be followed by a call.", "Write `async f(x)`.");
    return operand;
  }

  return operation(0, 0);
}
