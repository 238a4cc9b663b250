/**
 * Marks the commonest runs of instructions, so that the interpreter can take each in one step. Only the first opcode of a
 * run changes, and only in memory. So offsets stay as they are, a jump may land inside a run, and a shortcut that does not
 * apply is the `Load` that it replaced.
 */
import { Op, operandCount } from "./opcodes";

/** They follow on from `Op`, which keeps the interpreter's jump table dense. Nothing stores these numbers. */
export enum Shortcut {
  /** `Load`, `Load` or `Const`, and then `Add` or `Subtract`, in place or not. */
  Sum = Op.SubtractInPlace + 1,
  /** `Load`, `Load` or `Const`, a comparison, and `JumpUnless`. */
  Test = Op.SubtractInPlace + 2,
}

const SUMS: readonly Op[] = [Op.Add, Op.AddInPlace, Op.Subtract, Op.SubtractInPlace];
const TESTS: readonly Op[] = [Op.Equal, Op.NotEqual, Op.Less, Op.LessOrEqual, Op.Greater, Op.GreaterOrEqual];

export function withShortcuts(code: readonly number[]): Int32Array {
  const marked = Int32Array.from(code);
  for (let pc = 0; pc < code.length; pc += 1 + operandCount(code[pc])) {
    if (code[pc] !== Op.Load || (code[pc + 2] !== Op.Load && code[pc + 2] !== Op.Const)) continue;
    if (SUMS.includes(code[pc + 4])) marked[pc] = Shortcut.Sum;
    else if (TESTS.includes(code[pc + 4]) && code[pc + 5] === Op.JumpUnless) marked[pc] = Shortcut.Test;
  }
  return marked;
}

export function compareNumbers(op: Op, a: number, b: number): boolean {
  if (op === Op.Less) return a < b;
  if (op === Op.Greater) return a > b;
  if (op === Op.Equal) return a === b;
  if (op === Op.NotEqual) return a !== b;
  return op === Op.LessOrEqual ? a <= b : a >= b;
}
