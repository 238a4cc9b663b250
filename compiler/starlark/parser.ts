import type { Reporter } from "../reporter";
import type { Token } from "../scanning";
import { TokenGrammar } from "../token-grammar";
import type { Block, Expression, Statement } from "./ast";
import { outline, type Outline } from "./blocks";
import { type Header, LineBuilder, type ParsedLine } from "./line-builder";
import type { Options } from "./options";
import { scan } from "./scanner";
import { checkLine, reportMismatch } from "./syntax-errors";

const GRAMMAR = new TokenGrammar("starlark");

/** An `if` that an `elif` or an `else` can still extend. */
interface OpenIf {
  readonly branches: { condition: Expression; body: Block }[];
  otherwise: Block;
}

/**
 * The statements of a file. A line with a mistake is reported and left out, and parsing goes on with the next. With
 * `anyMargin`, the whole text may be indented.
 */
export function parse(reporter: Reporter, options: Options, anyMargin = false): Block {
  const lines = scan(reporter);
  const margin = anyMargin ? (lines[0]?.indentation ?? "") : "";
  return new Parser(reporter, options).block(outline(lines, margin, reporter));
}

class Parser {
  constructor(
    private readonly reporter: Reporter,
    private readonly options: Options,
  ) {}

  block(lines: readonly Outline[]): Block {
    const statements: Statement[] = [];
    let open: OpenIf | undefined;
    for (const { tokens, children } of lines) {
      const line = this.line(tokens);
      const indented = this.block(children);
      if (!line) {
        // It may have been an `if`, or a `try`. Their `else` is no further mistake.
        open = { branches: [], otherwise: [] };
        continue;
      }
      this.checkIndentation(line, tokens, children);
      const body = [...line.statements, ...indented];
      if (line.header) {
        open = this.compound(line.header, body, open, statements);
      } else {
        open = undefined;
        for (const statement of body) statements.push(statement);
      }
    }
    return statements;
  }

  private compound(header: Header, body: Block, open: OpenIf | undefined, into: Statement[]): OpenIf | undefined {
    const { kind, at } = header;
    if (kind === "if") {
      const statement = { kind, at, branches: [{ condition: header.condition, body }], otherwise: [] };
      into.push(statement);
      return statement;
    }
    if (kind === "def" || kind === "for") into.push({ ...header, body });
    else if (kind === "while") into.push({ kind, at, condition: header.condition, body });
    else if (!open) {
      const afterLoop = ["for", "while"].includes(into.at(-1)?.kind ?? "");
      const suggestion = afterLoop ? "Starlark's loops have no `else`. Use a flag." : "Line it up with its `if`.";
      this.reporter.error(at, `This \`${kind}\` follows no \`if\`.`, suggestion);
    } else if (kind === "else") open.otherwise = body;
    else open.branches.push({ condition: header.condition, body });
    return kind === "elif" ? open : undefined;
  }

  private checkIndentation(line: ParsedLine, tokens: readonly Token[], children: readonly Outline[]): void {
    const opensBlock = line.header !== undefined && line.statements.length === 0;
    if (opensBlock && children.length === 0) {
      this.reporter.error(
        tokens.at(-1)!,
        "An indented block must follow this line.",
        "For an empty one, write `pass`.",
      );
    } else if (!opensBlock && children.length > 0) {
      this.reporter.error(children[0].tokens[0], "This line is indented too far.", "Line it up with the one before.");
    }
  }

  private line(tokens: readonly Token[]): ParsedLine | undefined {
    const { reporter, options } = this;
    if (!checkLine(tokens, reporter)) return undefined;
    try {
      const types = tokens.map(({ type }) => type);
      const result = GRAMMAR.match(types, "Line");
      if ("tree" in result) return new LineBuilder(tokens, result.indexAt, reporter, options).line(result.tree);
      reportMismatch(tokens, result, reporter);
    } catch (error) {
      // Ohm recurses on a chain of lambdas or conditions, as it does on brackets.
      if ((error as Error).name !== "RangeError") throw error;
      reporter.error(tokens[0], "This is nested too deeply.", "Give the inner parts names.");
    }
    return undefined;
  }
}
