import type { Node } from "ohm-js";
import type { Position } from "../reporter";
import type { BinaryOperator, Block, Expression, Load, Parameter, Statement } from "./ast";
import { commas, ExpressionBuilder, listed, optional } from "./expression-builder";
import { checkTarget } from "./forms";

/** What comes before the `:` of a line that opens a block. */
export type Header = { readonly at: Position } & (
  | { readonly kind: "def"; readonly name: string; readonly parameters: readonly Parameter[] }
  | { readonly kind: "if" | "elif" | "while"; readonly condition: Expression }
  | { readonly kind: "else" }
  | { readonly kind: "for"; readonly target: Expression; readonly items: Expression }
);

export interface ParsedLine {
  readonly header?: Header;
  readonly statements: Block;
}

/** Builds the statements of one line from Ohm's parse. */
export class LineBuilder extends ExpressionBuilder {
  line(root: Node): ParsedLine {
    const node = root.child(0);
    if (node.ctorName === "Simples") return { statements: this.simples(node) };
    const rest = optional(node.child(2));
    return { header: this.header(node.child(0)), statements: rest ? this.simples(rest) : [] };
  }

  private header(node: Node): Header {
    const at = this.at(node);
    switch (node.ctorName) {
      case "Def": {
        const [, name, , parameters, , returns] = node.children;
        this.annotation(optional(returns));
        return { kind: "def", at: this.at(name), name: this.text(name), parameters: this.parameters(parameters) };
      }
      case "Branch":
        return { kind: this.text(node) as "if" | "elif" | "while", at, condition: this.test(node.child(1)) };
      case "For":
        return { kind: "for", at, target: this.targets(node.child(1)), items: this.tests(node.child(3)) };
      default:
        return { kind: "else", at };
    }
  }

  private simples(node: Node): Block {
    return listed(node.child(0)).map((simple) => this.simple(simple.child(0)));
  }

  private simple(node: Node): Statement {
    const at = this.at(node);
    switch (node.ctorName) {
      case "Return":
        return { kind: "return", at, value: optional(node.child(1)) && this.tests(node.child(1).child(0)) };
      case "Keyword":
        return { kind: this.text(node) as "break" | "continue" | "pass", at };
      case "Load":
        return this.load(node);
      case "Declaration":
        this.annotation(node.child(1));
        return this.assignment(this.primary(node.child(0)), node.child(2)) ?? { kind: "pass", at };
      default: {
        const value = this.tests(node.child(0));
        return this.assignment(value, node.child(1)) ?? { kind: "expression", at, value };
      }
    }
  }

  private assignment(target: Expression, assigned: Node): Statement | undefined {
    const node = optional(assigned);
    if (!node) return undefined;
    const operator = (this.text(node).slice(0, -1) || undefined) as BinaryOperator | undefined;
    checkTarget(target, this.reporter, operator !== undefined);
    return { kind: "assign", at: this.at(node), target, operator, value: this.tests(node.child(1)) };
  }

  private load(node: Node): Load {
    const at = this.at(node);
    const items = commas(node.child(2));
    const [module, ...names] = items.map((item) => {
      const name = this.text(item.child(1));
      return { at: this.at(item), name, local: optional(item.child(0)) ? this.text(item) : name };
    });
    if (names.length === 0 || optional(items[0].child(0))) {
      this.reporter.error(at, "`load` takes a file and at least one name.", 'Write `load("file.flow", "name")`.');
    }
    return { kind: "load", at, module: module?.name ?? "", names };
  }
}
