import { awaitValue, callNative, checkArgumentCount, spawn } from "./calls";
import { itemAt, itemsOf } from "./collections";
import { errorIn } from "./error-values";
import { HarkError } from "./errors";
import { Hash } from "./hash";
import { checked, VM_LIMITS } from "./limits";
import { List } from "./list";
import { measure, sizeOf } from "./measure";
import { Op } from "./opcodes";
import { add, compare, divide, equal, multiply, negate, not, remainder, subtract } from "./operators";
import type { Program } from "./program";
import { FRAME, GHOST, type Registers } from "./registers";
import { Effect, type Request } from "./requests";
import { Builtin, Closure, Future, type Value } from "./values";

const MAX = Number.MAX_SAFE_INTEGER;
const MAX_FP = VM_LIMITS.callDepth * FRAME;
const MAX_GHOSTS = 12;
const PAUSED: Request = { kind: "paused" };

/**
 * Runs until the thread needs the engine or has used `budget` instructions. A program's error is thrown as a
 * `HarkError`, with the registers on the instruction that raised it.
 *
 * This is one long function on purpose: the registers stay in local variables, which is where the speed comes from.
 */
export function interpret(program: Program, registers: Registers, budget: number): Request {
  const { constants, routines } = program;
  const { frames } = registers;
  const stack = registers.stack as Value[];
  let { sp, fp, routine, pc, base } = registers;
  let { code } = routine;
  let left = budget;

  try {
    while (left > 0) {
      left--;
      // The cases that `break` leave their result here. It replaces the stack from `top` up.
      let result: Value | Effect;
      let top = sp - 2;
      let next = pc + 1;
      const op: Op = code[pc];

      switch (op) {
        case Op.Const:
          stack[sp++] = constants[code[pc + 1]];
          pc += 2;
          continue;
        case Op.Load: {
          const value = stack[base + code[pc + 1]];
          if (value === undefined) throw unbound(routine.source.slots[code[pc + 1]]);
          stack[sp++] = value;
          pc += 2;
          continue;
        }
        case Op.Store:
          stack[base + code[pc + 1]] = stack[--sp];
          pc += 2;
          continue;
        case Op.Captured:
        case Op.ShareCaptured: {
          const value = (stack[base - 1] as Closure).captured[code[pc + 1]];
          if (value === undefined && op === Op.Captured) throw unbound(routine.source.captures[code[pc + 1]]);
          stack[sp++] = value as Value;
          pc += 2;
          continue;
        }
        case Op.ShareSlot:
          stack[sp++] = stack[base + code[pc + 1]];
          pc += 2;
          continue;
        case Op.Self:
          stack[sp++] = stack[base - 1];
          pc++;
          continue;
        case Op.Pop:
          sp--;
          pc++;
          continue;
        case Op.Dup:
          stack[sp] = stack[sp - 1];
          sp++;
          pc++;
          continue;

        case Op.Jump:
          pc = code[pc + 1];
          continue;
        case Op.JumpUnless: {
          const value = stack[--sp];
          pc = value === false || value === null ? code[pc + 1] : pc + 2;
          continue;
        }
        case Op.And:
        case Op.Or: {
          const value = stack[sp - 1];
          if ((value === false || value === null) === (op === Op.And)) {
            pc = code[pc + 1];
          } else {
            sp--;
            pc += 2;
          }
          continue;
        }
        case Op.Next: {
          const items = stack[sp - 2] as List;
          const index = stack[sp - 1] as number;
          if (index < items.length) {
            stack[sp - 1] = index + 1;
            stack[sp++] = items.get(index);
            pc += 2;
          } else {
            sp -= 2;
            pc = code[pc + 1];
          }
          continue;
        }

        case Op.Call:
        case Op.TailCall:
        case Op.Enter: {
          const count = op === Op.Enter ? sp - 1 : code[next++];
          top = sp - count - 1;
          const callee = stack[top];
          if (!(callee instanceof Closure)) {
            const args = stack.slice(top + 1, sp);
            result = callNative(callee, args);
            if (callee instanceof Builtin && !callee.constantTime) {
              left -= cost(measure(args).size + (result instanceof Effect ? 0 : sizeOf(result)));
            }
            break;
          }
          const target = callee.routine;
          if (count !== target.parameters) {
            checkArgumentCount(target.name, target.parameters - target.source.optional, target.parameters, count);
            while (sp <= top + target.parameters) stack[sp++] = null;
          }
          if (op === Op.TailCall) {
            if (target !== routine) fp = noteTailCall(frames, fp, routine.index, next, target.index);
            for (let index = 0; index <= target.parameters; index++) stack[base - 1 + index] = stack[top + index];
            sp = base + target.parameters;
          } else {
            if (fp >= MAX_FP) throw tooDeep();
            frames[fp] = routine.index;
            frames[fp + 1] = next;
            frames[fp + 2] = base;
            fp += FRAME;
            base = top + 1;
          }
          while (sp < base + target.slots) registers.stack[sp++] = undefined;
          routine = target;
          code = target.code;
          pc = 0;
          continue;
        }
        case Op.Return:
          if (fp === 0) return { kind: "finished", value: stack[sp - 1] };
          stack[base - 1] = stack[sp - 1];
          sp = base;
          do fp -= FRAME;
          while (frames[fp + 2] === GHOST);
          routine = routines[frames[fp]];
          code = routine.code;
          pc = frames[fp + 1];
          base = frames[fp + 2];
          continue;

        case Op.Add: {
          const a = stack[top];
          const b = stack[top + 1];
          if (typeof a === "number" && typeof b === "number" && Math.abs(a + b) <= MAX) {
            stack[top] = a + b;
            sp--;
            pc++;
            continue;
          }
          result = add(a, b);
          left -= pairCost(a, b);
          break;
        }
        case Op.Subtract: {
          const a = stack[top];
          const b = stack[top + 1];
          if (typeof a === "number" && typeof b === "number" && Math.abs(a - b) <= MAX) {
            stack[top] = a - b;
            sp--;
            pc++;
            continue;
          }
          result = subtract(a, b);
          left -= pairCost(a, b);
          break;
        }
        case Op.Multiply: {
          const a = stack[top];
          const b = stack[top + 1];
          if (typeof a === "number" && typeof b === "number" && Math.abs(a * b) <= MAX) {
            result = a * b || 0;
          } else {
            result = multiply(a, b);
            left -= pairCost(a, b);
          }
          break;
        }
        case Op.Divide:
        case Op.Remainder:
          result = (op === Op.Divide ? divide : remainder)(stack[top], stack[top + 1]);
          left -= pairCost(stack[top], stack[top + 1]);
          break;
        case Op.Equal:
        case Op.NotEqual: {
          const a = stack[top];
          const b = stack[top + 1];
          if (typeof a === "number" && typeof b === "number") {
            stack[top] = (a === b) === (op === Op.Equal);
          } else {
            stack[top] = equal(a, b) === (op === Op.Equal);
            left -= pairCost(a, b);
          }
          sp--;
          pc++;
          continue;
        }
        case Op.Less:
        case Op.LessOrEqual:
        case Op.Greater:
        case Op.GreaterOrEqual: {
          const a = stack[top];
          const b = stack[top + 1];
          let order: number;
          if (typeof a === "number" && typeof b === "number") {
            order = a - b;
          } else {
            order = compare(a, b);
            left -= pairCost(a, b);
          }
          if (op === Op.Less) stack[top] = order < 0;
          else if (op === Op.Greater) stack[top] = order > 0;
          else stack[top] = op === Op.LessOrEqual ? order <= 0 : order >= 0;
          sp--;
          pc++;
          continue;
        }
        case Op.Negate:
          result = negate(stack[++top]);
          break;
        case Op.Not:
          result = not(stack[++top]);
          break;

        case Op.Index:
          result = itemAt(stack[top], stack[top + 1]);
          break;
        case Op.Iterate: {
          const collection = stack[sp - 1];
          stack[sp - 1] = itemsOf(collection);
          if (typeof collection === "string") left -= collection.length;
          top = sp;
          result = 0;
          break;
        }
        case Op.List:
          top = sp - code[next++];
          result = List.from(stack.slice(top, sp));
          break;
        case Op.Hash:
          top = sp - 2 * code[next++];
          result = Hash.fromFlat(stack.slice(top, sp));
          break;
        case Op.Closure:
          top = sp - code[pc + 2];
          next += 2;
          result = checked(new Closure(routines[code[pc + 1]], stack.slice(top, sp)));
          break;

        case Op.Spawn:
          top = sp - code[next++] - 1;
          result = spawn(stack[top], stack.slice(top + 1, sp));
          break;
        case Op.Await:
        case Op.Chain: {
          const value = stack[++top];
          result = op === Op.Await || value instanceof Future ? awaitValue(value) : value;
          if (op === Op.Await && value instanceof List) left -= value.length;
          break;
        }

        case Op.Mark:
          stack[base + code[pc + 1]] = sp - base;
          pc += 2;
          continue;
        case Op.Reraise:
          if (stack[sp - 1] !== null) throw errorIn(stack[sp - 1] as Hash);
          result = stack[top];
          break;
        default:
          throw new HarkError("FormatError", `This Hark has no instruction ${op satisfies never}. Upgrade Hark.`);
      }

      if (result instanceof Effect) {
        registers.asking = { effect: result, top, next };
        return result.question;
      }
      stack[top] = result;
      sp = top + 1;
      pc = next;
    }
    return PAUSED;
  } finally {
    registers.sp = sp;
    registers.fp = fp;
    registers.routine = routine;
    registers.pc = pc;
    registers.base = base;
    registers.spent = budget - left;
  }
}

/**
 * Leaves a ghost of the caller for traces, and gives the new `fp`. A cycle of tail calls falls back to where it began,
 * and a chain keeps only its first few links, so tail calls still take constant space.
 */
function noteTailCall(frames: number[], fp: number, caller: number, offset: number, callee: number): number {
  let ghosts = 0;
  for (let at = fp - FRAME; frames[at + 2] === GHOST; at -= FRAME) {
    if (frames[at] === callee) return at;
    ghosts++;
  }
  if (ghosts >= MAX_GHOSTS) return fp;
  frames[fp] = caller;
  frames[fp + 1] = offset;
  frames[fp + 2] = GHOST;
  return fp + FRAME;
}

/** Work on large values counts as many instructions, so that a budget bounds the time that a run takes. */
function cost(size: number): number {
  return size >>> 5;
}

function pairCost(a: Value, b: Value): number {
  return typeof a === "bigint" || typeof b === "bigint" ? sizeOf(a) + sizeOf(b) : cost(Math.min(sizeOf(a), sizeOf(b)));
}

function unbound(name: string): HarkError {
  return new HarkError("NameError", `${name} has no value yet: the line that binds it has not run.`);
}

function tooDeep(): HarkError {
  const limit = VM_LIMITS.callDepth.toLocaleString("en-US");
  return new HarkError("LimitError", `Calls are nested more than ${limit} deep. Does a recursion lack its base case?`);
}
