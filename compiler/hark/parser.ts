import { CompileError } from "../diagnostics";
import { Diagnostics, Reporter } from "../reporter";
import { type Mismatch, type Parsed, TokenGrammar } from "../token-grammar";
import type { Attribute, Item } from "./ast";
import { checkShape, splitItems } from "./outline";
import { scan, scanAttribute } from "./scanner";
import { reportMissingSemicolon, reportStrayItem, reportSyntaxError } from "./syntax-errors";
import { positionOf, type Token } from "../scanning";
import { endsValue, isName } from "./tokens";
import { TreeBuilder } from "./tree-builder";

const GRAMMAR = new TokenGrammar("hark");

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
  const result = match(tokens, "Item");
  if ("tree" in result) return new TreeBuilder(tokens, result.indexAt, reporter).item(result.tree, attributes);
  const { index, expected } = result;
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
      const result = match(tokens, "Attribute");
      const attribute = "tree" in result && new TreeBuilder(tokens, result.indexAt, quiet).attribute(result.tree, at);
      if (attribute && quiet.diagnostics.errorCount === 0) return attribute;
    }
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
  }
  return { at, name, arguments: null };
}

function match(tokens: readonly Token[], rule: string): Parsed | Mismatch {
  const words = tokens.map((token, index) => `${breaksBefore(token, tokens[index - 1]) ? "BREAK " : ""}${token.type}`);
  return GRAMMAR.match(words, rule);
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
