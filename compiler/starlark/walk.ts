import { assertNever } from "../../runtime/vm/assert-never";
import type { Block, Comprehension, Expression, Lambda, Name, Statement } from "./ast";

/** The expressions directly inside one that opens no scope, in the order in which they are evaluated. */
export function operands(node: Exclude<Expression, Lambda | Comprehension>): readonly Expression[] {
  switch (node.kind) {
    case "name":
    case "literal":
    case "bytes":
      return [];
    case "list":
    case "tuple":
      return node.items;
    case "dict":
      return node.entries.flatMap(({ key, value }) => [key, value]);
    case "unary":
      return [node.operand];
    case "operation":
      return [node.first, ...node.rest.map(({ operand }) => operand)];
    case "conditional":
      return [node.condition, node.then, node.otherwise];
    case "call":
      return [node.callee, ...node.arguments.map(({ value }) => value)];
    case "dot":
      return [node.target];
    case "index":
      return [node.target, node.index];
    case "slice":
      return [node.target, node.start, node.stop, node.step].filter((each) => each !== undefined);
    default:
      return assertNever(node);
  }
}

export function namesInTarget(target: Expression): Name[] {
  if (target.kind === "name") return [target];
  return target.kind === "list" || target.kind === "tuple" ? target.items.flatMap(namesInTarget) : [];
}

export interface Bound extends Pick<Name, "at" | "name"> {
  readonly by: Statement;
}

/** Each place where a block binds a name in its own function, in order. */
export function bindingsIn(block: Block): Bound[] {
  return block.flatMap((by): Bound[] => {
    const bound = (target: Expression): Bound[] => namesInTarget(target).map(({ at, name }) => ({ at, name, by }));
    switch (by.kind) {
      case "assign":
        return bound(by.target);
      case "def":
        return [{ at: by.at, name: by.name, by }];
      case "load":
        return by.names.map(({ at, local }) => ({ at, name: local, by }));
      case "for":
        return [...bound(by.target), ...bindingsIn(by.body)];
      case "while":
        return bindingsIn(by.body);
      case "if":
        return [...by.branches.flatMap(({ body }) => bindingsIn(body)), ...bindingsIn(by.otherwise)];
      default:
        return [];
    }
  });
}
