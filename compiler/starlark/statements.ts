/** Turns resolved statements and functions into instructions. */
import { assertNever } from "../../runtime/vm/assert-never";
import type { Constant, Signature } from "../../runtime/vm/executable";
import { Op } from "../../runtime/vm/opcodes";
import type { PendingJump } from "../builder";
import type { Position } from "../reporter";
import type { BinaryOperator, Block, Def, Expression, Lambda, Load, Statement } from "./ast";
import { type Context, Emitter } from "./emitter";
import { Expressions } from "./expressions";
import type { Variable } from "./scope";

interface OpenLoop {
  readonly next: number;
  readonly breaks: PendingJump[];
  /** A `for` has its loop and its count on the stack. */
  readonly isFor: boolean;
}

/** With `defaults`, it is a library function, which is a constant and never made by its `def`. */
export function generateFunction(node: Def | Lambda, index: number, context: Context, defaults?: Constant[]): void {
  const out = new Emitter(context, context.resolver.frames.get(node)!);
  if (!context.options.recursion) out.emitAt(node.at, Op.NoRecursion);
  out.makeCells(out.frame.variables);
  const { at } = node;
  new Statements(out).block(
    node.kind === "def" ? [...node.body, { kind: "return", at }] : [{ kind: "return", at, value: node.body }],
  );
  const parameters = node.parameters.filter(({ name }) => name).length;
  const name = node.kind === "def" ? node.name : "lambda";
  out.define(index, { name, line: at.line, parameters, signature: { ...signatureOf(node), defaults } });
}

export function signatureOf({ parameters }: Def | Lambda): Signature {
  const plain = parameters.filter(({ stars }) => stars === 0);
  const star = parameters.findIndex(({ stars }) => stars > 0);
  const positional = star < 0 ? plain.length : star;
  return {
    positional,
    keywordOnly: plain.length - positional,
    rest: parameters.some(({ stars, name }) => stars === 1 && name),
    named: parameters.some(({ stars }) => stars === 2),
    optional: plain.flatMap((parameter, slot) => (parameter.default ? [slot] : [])),
  };
}

export class Statements {
  readonly expressions: Expressions;
  private readonly loops: OpenLoop[] = [];
  /** Functions that were made before their statements, with the slots that hold them. */
  private readonly hoisted = new Map<Def, number>();

  constructor(
    private readonly out: Emitter,
    private readonly load?: (node: Load) => void,
  ) {
    this.expressions = new Expressions(out, (node) => this.makeFunction(node));
  }

  block(body: Block): void {
    for (const statement of body) this.statement(statement);
  }

  /** Binds a function now. A default that could depend on other code waits for the statement. */
  hoist(node: Def): void {
    const { out } = this;
    const slot = out.frame.temporary();
    this.hoisted.set(node, slot);
    this.makeFunction(node, (value) =>
      this.isConstant(value) ? this.expressions.evaluate(value) : out.emit(Op.ShareSlot, slot),
    );
    out.emit(Op.Dup);
    out.emit(Op.Store, slot);
    out.store(this.variableOf(node));
  }

  private statement(node: Statement): void {
    const { out, expressions } = this;
    switch (node.kind) {
      case "expression":
        // A docstring.
        if (node.value.kind === "literal") return;
        expressions.evaluate(node.value);
        return out.emit(Op.Pop);
      case "assign":
        if (node.operator) return this.update(node.at, node.target, node.operator, node.value);
        expressions.evaluate(node.value);
        return expressions.assign(node.target, node.at);
      case "def":
        return this.def(node);
      case "load":
        return this.load?.(node);
      case "if": {
        const exits = node.branches.flatMap(({ condition, body }, index) => {
          expressions.evaluate(condition);
          const skip = out.jumpAhead(Op.JumpUnless);
          this.block(body);
          const isLast = index === node.branches.length - 1 && node.otherwise.length === 0;
          const exit = isLast ? [] : [out.jumpAhead(Op.Jump)];
          out.land(skip);
          return exit;
        });
        this.block(node.otherwise);
        return exits.forEach((exit) => out.land(exit));
      }
      case "for":
        return expressions.loop(node, (next) => this.loopBody(node.body, next, true));
      case "while": {
        const next = out.offset;
        expressions.evaluate(node.condition);
        const exit = out.jumpAhead(Op.JumpUnless);
        const breaks = this.loopBody(node.body, next, false);
        out.emitAt(node.at, Op.Jump, next);
        return [exit, ...breaks].forEach((jump) => out.land(jump));
      }
      case "break":
        return void this.loops.at(-1)!.breaks.push(out.jumpAhead(Op.Jump));
      case "continue":
        return out.emitAt(node.at, Op.Jump, this.loops.at(-1)!.next);
      case "return":
        return this.return(node.at, node.value);
      case "pass":
        return;
      default:
        assertNever(node);
    }
  }

  private loopBody(body: Block, next: number, isFor: boolean): PendingJump[] {
    this.loops.push({ next, breaks: [], isFor });
    this.block(body);
    return this.loops.pop()!.breaks;
  }

  private return(at: Position, value: Expression = { kind: "literal", at, value: null }): void {
    const { out } = this;
    const open = this.loops.filter(({ isFor }) => isFor);
    this.expressions.evaluate(value);
    if (open.length > 0) {
      const result = out.frame.temporary();
      out.emit(Op.Store, result);
      open.forEach(() => out.perform(at, "endLoop", 2));
      out.emit(Op.Load, result);
    }
    out.emit(Op.Return);
  }

  /** The parts of the target are evaluated once. */
  private update(at: Position, target: Expression, operator: BinaryOperator, value: Expression): void {
    const { out, expressions } = this;
    const combine = (): void => {
      expressions.evaluate(value);
      if (operator === "+") out.emitAt(at, Op.AddInPlace);
      else if (operator === "|" || operator === "&" || operator === "^" || operator === "-") this.inPlace(at, operator);
      else expressions.operate(at, operator as "*");
    };
    if (target.kind !== "index" && target.kind !== "dot") {
      expressions.evaluate(target);
      combine();
      return expressions.assign(target, at);
    }
    const slots = [out.frame.temporary(), out.frame.temporary()];
    const recall = (): void => slots.forEach((slot) => out.emit(Op.Load, slot));
    expressions.evaluateAll([
      target.target,
      target.kind === "index" ? target.index : { kind: "literal", at, value: target.name },
    ]);
    for (const slot of slots.toReversed()) out.emit(Op.Store, slot);
    recall();
    if (target.kind === "index") out.emitAt(target.at, Op.Index);
    else out.apply(target.at, "attribute", 2);
    combine();
    recall();
    out.perform(target.at, target.kind === "index" ? "setItem" : "setField", 3);
  }

  private inPlace(at: Position, operator: "|" | "&" | "^" | "-"): void {
    if (operator === "-") this.out.emitAt(at, Op.SubtractInPlace);
    else this.out.apply(at, `${operator}=`, 2);
  }

  private def(node: Def): void {
    const { out } = this;
    const slot = this.hoisted.get(node);
    if (slot === undefined) {
      this.makeFunction(node);
    } else {
      out.emit(Op.Load, slot);
      out.emit(Op.Dup);
      out.perform(node.at, "setDefaults", 1 + this.expressions.evaluateAll(defaultsOf(node)));
    }
    out.store(this.variableOf(node));
  }

  private makeFunction(
    node: Def | Lambda,
    pushDefault = (value: Expression): void => this.expressions.evaluate(value),
  ): void {
    const { out } = this;
    const { context } = out;
    const index = context.builder.reserveFunction();
    generateFunction(node, index, context);
    const { captures } = context.resolver.frames.get(node)!;
    const defaults = defaultsOf(node);
    out.constant({ function: index });
    for (const variable of captures) out.share(variable);
    defaults.forEach((value) => pushDefault(value));
    out.apply(node.at, "function", 1 + captures.length + defaults.length);
  }

  private isConstant(node: Expression): boolean {
    return node.kind === "literal" || this.out.context.resolver.bindings.get(node)?.kind === "constant";
  }

  private variableOf(node: Def): Variable {
    return this.out.context.resolver.bindings.get(node) as Variable;
  }
}

export function defaultsOf({ parameters }: Def | Lambda): Expression[] {
  return parameters.flatMap((parameter) => parameter.default ?? []);
}
