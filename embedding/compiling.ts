import type { Origin } from "../compiler/builder";
import { CompileError, type Diagnostic } from "../compiler/diagnostics";
import { Diagnostics, Reporter } from "../compiler/reporter";
import { normalizeText } from "../compiler/source-text";
import { compilePiece, type Piece } from "../compiler/starlark/hosted";
import type { Options } from "../compiler/starlark/options";
import { parse } from "../compiler/starlark/parser";
import { ResolveError, StarlarkSyntaxError } from "./errors";

export interface Code {
  readonly text: string;
  readonly filename: string;
  readonly isExpression: boolean;
}

/** Throws the embedding's own errors. */
export function compile(
  { text, filename, isExpression }: Code,
  host: { options: Options; origin: Origin; existing: ReadonlyMap<string, unknown> },
): Piece {
  const reporter = new Reporter(filename, normalizeText(text), new Diagnostics());
  let parsed = false;
  try {
    const body = parse(reporter, host.options, true);
    reporter.diagnostics.throwIfErrors();
    const extra = body[0]?.kind === "expression" ? body[1] : (body[0] ?? { at: { line: 1, column: 1 } });
    if (isExpression && extra) reporter.fatal(extra.at, "eval takes one expression.", "For statements, use exec.");
    parsed = true;
    return compilePiece(body, isExpression, { ...host, reporter });
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    const items = error.diagnostics.map(itemOf);
    const lines = items.map(({ line, column, message }) => `${filename}:${line}:${column}: ${message}`);
    if (parsed) throw new ResolveError(lines.join("\n"), filename, items);
    throw new StarlarkSyntaxError(lines[0], filename, items[0].line, items[0].column);
  }
}

function itemOf({ message, suggestion, line = 1, column = 1 }: Diagnostic): ResolveError["errors"][number] {
  return { message: suggestion ? `${message} ${suggestion}` : message, line, column };
}
