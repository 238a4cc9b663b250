import { readFileSync } from "node:fs";
import type * as Ohm from "ohm-js";
import { packageFile } from "../../runtime/package-root";
import { CompileError } from "../diagnostics";
import { Diagnostics, Reporter } from "../reporter";
import type { Attribute, Item } from "./ast";
import { checkShape, splitItems } from "./outline";
import { scan, scanAttribute } from "./scanner";
import { reportMissingSemicolon, reportStrayItem, reportSyntaxError } from "./syntax-errors";
import { endsValue, isName, positionOf, type Token } from "./tokens";
import { TreeBuilder } from "./tree-builder";

/** The items of a file. One with a syntax error is reported and left out, and parsing goes on with the next. */
export function parse(reporter: Reporter): Item[] {
  const pieces = splitItems(scan(reporter));
  const items: Item[] = [];
  let attributes: Attribute[] = [];
  for (const [index, tokens] of pieces.entries()) {
    const { type } = tokens[0];
    if (type === "ATTRIBUTE") attributes.push(parseAttribute(tokens[0], reporter));
    if (type === "ATTRIBUTE" || type === ";") continue;
    const item = parseItem(tokens, attributes, reporter);
    attributes = [];
    if (item) items.push(item);
    const next = pieces[index + 1]?.[0];
    if (item && type !== "fn" && next && next.type !== ";") reportMissingSemicolon(tokens.at(-1)!, next, reporter);
  }
  for (const { at } of attributes) {
    reporter.error(at, "Nothing follows this attribute.", "Put it on the line before a `fn` or an `import`.");
  }
  return items;
}

function parseItem(tokens: readonly Token[], attributes: readonly Attribute[], reporter: Reporter): Item | undefined {
  if (!checkShape(tokens, reporter)) return undefined;
  if (!["fn", "import", "use"].includes(tokens[0].type)) return void reportStrayItem(tokens, reporter);
  try {
    return matchItem(tokens, attributes, reporter);
  } catch (error) {
    // At the nesting limit Ohm needs most of Node's stack, of which a long chain of `use`s may have taken some.
    if ((error as Error).name !== "RangeError") throw error;
    return void reporter.error(tokens[0], "This is nested too deeply.", "Move the inner parts into functions.");
  }
}

function matchItem(tokens: readonly Token[], attributes: readonly Attribute[], reporter: Reporter): Item | undefined {
  const { result, indexAt, builder } = match(tokens, "Item", reporter);
  if (result.succeeded()) return builder.item(loadGrammar().semantics(result) as Ohm.Node, attributes);
  const failure = result as unknown as Failure;
  const expected = new Set(failure.getRightmostFailures().map((each) => each.getText()));
  const index = indexAt(failure.getRightmostFailurePosition());
  // What follows a complete import is the next item, however it starts.
  if (tokens[0].type !== "fn" && expected.has("end of input")) {
    return void reportMissingSemicolon(tokens[index - 1], tokens[index], reporter);
  }
  return void reportSyntaxError(tokens, index, expected, reporter);
}

/** Text that does not parse is no error here: only the attributes that Hark knows have a form to keep to. */
function parseAttribute(token: Token, reporter: Reporter): Attribute {
  const at = positionOf(token);
  const name = /^#\[\s*([\w-]{0,100})/.exec(token.text)?.[1] ?? "";
  const quiet = new Reporter(reporter.file, "", new Diagnostics());
  try {
    const tokens = scanAttribute(quiet, token);
    if (checkShape(tokens, quiet)) {
      const { result, builder } = match(tokens, "Attribute", quiet);
      const attribute = result.succeeded() && builder.attribute(loadGrammar().semantics(result) as Ohm.Node, at);
      if (attribute && quiet.diagnostics.errorCount === 0) return attribute;
    }
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
  }
  return { at, name, arguments: null };
}

/** The part of a failed match that Ohm's type declarations leave out. */
interface Failure {
  getRightmostFailurePosition(): number;
  getRightmostFailures(): { getText(): string }[];
}

function match(
  tokens: readonly Token[],
  rule: string,
  reporter: Reporter,
): { result: Ohm.MatchResult; indexAt: (offset: number) => number; builder: TreeBuilder } {
  const words = tokens.map((token, index) => `${breaksBefore(token, tokens[index - 1]) ? "BREAK " : ""}${token.type} `);
  const input = words.join("");
  const indexes = new Uint32Array(input.length + 1).fill(tokens.length);
  let offset = 0;
  // The space before a token counts as that token's.
  words.forEach((word, index) => indexes.fill(index, Math.max(0, offset - 1), (offset += word.length) - 1));
  const indexAt = (at: number): number => indexes[at];
  return {
    result: loadGrammar().grammar.match(input, rule),
    indexAt,
    builder: new TreeBuilder(tokens, indexAt, reporter),
  };
}

/**
 * Whether a `(`, `[` or `-` starts afresh, rather than calling, indexing or subtracting from what came before.
 * After `}` it does, since `;` is optional there. At the start of a line a bracket does too, so that a forgotten `;`
 * is reported and not read as a call or an index.
 */
function breaksBefore(token: Token, previous: Token | undefined): boolean {
  if (!previous || !endsValue(previous)) return false;
  if (token.type === "-") return previous.type === "}";
  if (token.type !== "(" && token.type !== "[") return false;
  if (previous.type === "}") return token.offset > previous.offset + 1;
  return token.line > previous.end.line && !(token.type === "(" && isName(previous));
}

let loaded: { grammar: Ohm.Grammar; semantics: Ohm.Semantics } | undefined;

function loadGrammar(): NonNullable<typeof loaded> {
  if (!loaded) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- A run from the cache must not pay for Ohm.
    const ohm = require("ohm-js") as typeof Ohm;
    const grammar = ohm.grammar(readFileSync(packageFile("compiler", "hark", "hark.ohm"), "utf8"));
    loaded = { grammar, semantics: grammar.createSemantics() };
  }
  return loaded;
}
