/**
 * The instruction set. Stored executables hold these numbers, so a number never changes its meaning.
 * Truth, the operators and `Index` follow the `Dialect` of the function that they are in.
 * In the comments, the stack is shown before and after, top last. A jump's target is an offset in the same function.
 */
export enum Op {
  /** `index`: -> constant */
  Const = 0,
  /** `slot`: -> value. Raises if nothing has been bound there yet. */
  Load = 1,
  /** `slot`: value -> */
  Store = 2,
  /** `index`: -> value that the running closure captured. Raises if it was unbound when captured. */
  Captured = 3,
  /** value -> */
  Pop = 4,
  /** value -> value value */
  Dup = 5,
  /** `target` */
  Jump = 6,
  /** `target`: value ->. Jumps on false and null. */
  JumpUnless = 7,
  /** `target`: jumps and keeps the top value if it is false or null, and pops it otherwise. */
  And = 8,
  /** `target`: pops the top value if it is false or null, and otherwise jumps and keeps it. */
  Or = 9,
  /** `count`: callee arguments... -> result */
  Call = 10,
  /** `count`: like `Call`, but a Hark callee takes over the frame. `Return` must follow, for other callees. */
  TailCall = 11,
  /** result -> */
  Return = 12,
  /** `count`: callee arguments... -> future */
  Spawn = 13,
  /** value -> value, with a future, or each future in a list, replaced by its value */
  Await = 14,
  /** `function count`: captured values... -> closure */
  Closure = 15,
  /** `slot`: -> value, bound or not. Only for `Closure`'s operands. */
  ShareSlot = 16,
  /** `index`: -> captured value, bound or not. Only for `Closure`'s operands. */
  ShareCaptured = 17,
  /** -> the running closure, so that `f = lambda() { f() }` can call itself */
  Self = 18,
  /** `count`: items... -> list */
  List = 19,
  /** `count`: key value ... (`count` pairs) -> hash */
  Hash = 20,
  /** collection key -> item */
  Index = 21,
  /** collection -> items 0. A hash gives its keys, a string its characters and null nothing. */
  Iterate = 22,
  /** `target`: items n -> items n+1 item; or, when there are no more, pops both and jumps. */
  Next = 23,
  Add = 24,
  Subtract = 25,
  Multiply = 26,
  Divide = 27,
  Remainder = 28,
  Equal = 29,
  NotEqual = 30,
  Less = 31,
  LessOrEqual = 32,
  Greater = 33,
  GreaterOrEqual = 34,
  Negate = 35,
  Not = 36,
  /** callee arguments... -> result. Calls the bottom of the stack with all the rest: a thread's first instruction. */
  Enter = 37,
  /** result -> result, awaited if it is a future: how a thread that returns a future takes that future's value. */
  Chain = 38,
  /** `slot`: keeps the height of the stack there, for a `Region`. */
  Mark = 39,
  /** value error -> value. Raises the error again, unless it is null. */
  Reraise = 40,

  /** `index count`: arguments... -> result. Calls the builtin that is that constant. The arguments may be unbound. */
  Apply = 41,
  /** `slot`: puts the slot's value, bound or not, into a new cell there. */
  MakeCell = 42,
  /** `slot`: -> the value of the cell there. Raises if it is unbound. */
  LoadCell = 43,
  /** `slot`: value -> */
  StoreCell = 44,
  /** `index`: -> the value of a cell that the running Starlark function captured. Raises if it is unbound. */
  LoadFree = 45,
  /** `index`: -> that cell */
  ShareFree = 46,
  AddInPlace = 47,
  /** `count`: iterable -> its items, the first on top. Raises unless it has that many. */
  Unpack = 48,
  /** `target`: loop n -> loop n+1 item; or, when there are no more, jumps. */
  Step = 49,
  /** `index`: -> the first argument of the innermost call of the function that is that constant, or null. */
  Enclosing = 50,
  /** Raises if the running function has been called from itself. */
  NoRecursion = 51,
  SubtractInPlace = 52,
}

const ONE_OPERAND: ReadonlySet<Op> = new Set([
  ...[Op.Const, Op.Load, Op.Store, Op.Captured, Op.ShareSlot, Op.ShareCaptured, Op.Mark],
  ...[Op.MakeCell, Op.LoadCell, Op.StoreCell, Op.LoadFree, Op.ShareFree, Op.Enclosing],
  ...[Op.Jump, Op.JumpUnless, Op.And, Op.Or, Op.Next, Op.Step],
  ...[Op.Call, Op.TailCall, Op.Spawn, Op.List, Op.Hash, Op.Unpack],
]);

export function operandCount(op: Op): number {
  if (op === Op.Closure || op === Op.Apply) return 2;
  return ONE_OPERAND.has(op) ? 1 : 0;
}
