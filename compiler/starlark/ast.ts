import type { Constant } from "../../runtime/vm/executable";
import type { Position } from "../reporter";

/** The tree is plain JSON: the library ships in this form. Runs that can be long are lists, never deep trees. */
export type Block = readonly Statement[];

interface Located {
  readonly at: Position;
}

export type Statement = Def | Load | (Located & PlainStatement);

type PlainStatement =
  | { readonly kind: "expression"; readonly value: Expression }
  /** With `operator`, it is `target += value` or the like. `at` is the `=`. The parser has checked the target's form. */
  | {
      readonly kind: "assign";
      readonly target: Expression;
      readonly operator?: BinaryOperator;
      readonly value: Expression;
    }
  | {
      readonly kind: "if";
      readonly branches: readonly { readonly condition: Expression; readonly body: Block }[];
      readonly otherwise: Block;
    }
  | { readonly kind: "for"; readonly target: Expression; readonly items: Expression; readonly body: Block }
  | { readonly kind: "while"; readonly condition: Expression; readonly body: Block }
  | { readonly kind: "return"; readonly value?: Expression }
  | { readonly kind: "break" | "continue" | "pass" };

export interface Def extends Located {
  readonly kind: "def";
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly body: Block;
}

export interface Load extends Located {
  readonly kind: "load";
  readonly module: string;
  /** `local` is what this file calls the module's `name`. */
  readonly names: readonly (Located & { readonly local: string; readonly name: string })[];
}

/** A bare `*` has an empty name. The parser has checked their order, and that no name is repeated. */
export interface Parameter extends Located {
  readonly name: string;
  readonly stars: 0 | 1 | 2;
  readonly default?: Expression;
}

/** The parser has checked their order, and that no name is repeated. */
export interface Argument extends Located {
  readonly name?: string;
  readonly stars: 0 | 1 | 2;
  readonly value: Expression;
}

export type BinaryOperator =
  | "or"
  | "and"
  | "=="
  | "!="
  | "<"
  | "<="
  | ">"
  | ">="
  | "in"
  | "not in"
  | "|"
  | "^"
  | "&"
  | "<<"
  | ">>"
  | "+"
  | "-"
  | "*"
  | "/"
  | "//"
  | "%";

export interface Name extends Located {
  readonly kind: "name";
  readonly name: string;
}

/** `at` is the opening bracket. */
export interface Call extends Located {
  readonly kind: "call";
  readonly callee: Expression;
  readonly arguments: readonly Argument[];
}

export interface Lambda extends Located {
  readonly kind: "lambda";
  readonly parameters: readonly Parameter[];
  readonly body: Expression;
}

/** Operators of one precedence, applied from the left. */
export interface Operation extends Located {
  readonly kind: "operation";
  readonly first: Expression;
  readonly rest: readonly (Located & { readonly operator: BinaryOperator; readonly operand: Expression })[];
}

/** With `key`, it makes a dict. The first clause is a `for`. */
export interface Comprehension extends Located {
  readonly kind: "comprehension";
  readonly key?: Expression;
  readonly value: Expression;
  readonly clauses: readonly Clause[];
}

export type Clause = Located &
  (
    | { readonly kind: "for"; readonly target: Expression; readonly items: Expression }
    | { readonly kind: "if"; readonly condition: Expression }
  );

/** Brackets around an expression leave no node. `None`, `True` and `False` are names. */
export type Expression = Name | Call | Lambda | Operation | Comprehension | (Located & PlainExpression);

type PlainExpression =
  /** A string, an integer or a float. */
  | { readonly kind: "literal"; readonly value: Constant }
  /** A character from 0 to 255 for each byte. */
  | { readonly kind: "bytes"; readonly latin1: string }
  | { readonly kind: "list" | "tuple"; readonly items: readonly Expression[] }
  | { readonly kind: "dict"; readonly entries: readonly { readonly key: Expression; readonly value: Expression }[] }
  | { readonly kind: "unary"; readonly operator: "+" | "-" | "~" | "not"; readonly operand: Expression }
  | {
      readonly kind: "conditional";
      readonly condition: Expression;
      readonly then: Expression;
      readonly otherwise: Expression;
    }
  | { readonly kind: "dot"; readonly target: Expression; readonly name: string }
  | { readonly kind: "index"; readonly target: Expression; readonly index: Expression }
  | {
      readonly kind: "slice";
      readonly target: Expression;
      readonly start?: Expression;
      readonly stop?: Expression;
      readonly step?: Expression;
    };
