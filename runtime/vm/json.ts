import { HarkError } from "./errors";
import { display, represent } from "./format";
import { Hash } from "./hash";
import { checkDepth, checkSize } from "./limits";
import { List } from "./list";
import { parseInteger } from "./numbers";
import { describeType, Float, type Value } from "./values";

/**
 * JSON with exact integers, and floats that stay floats. What JSON cannot hold raises an error, or, if `lenient`, is
 * written as a string of its printed form.
 */
export function toJson(value: Value, lenient = false): string {
  const text = write(value, lenient);
  checkSize(text.length);
  return text;
}

function write(value: Value, lenient: boolean): string {
  if (typeof value !== "object" || value === null) return represent(value);
  if (value instanceof Float && Number.isFinite(value.value)) return represent(value);
  if (value instanceof List) {
    const items = value.toArray().map((item) => write(item, lenient));
    return `[${items.join(",")}]`;
  }
  if (value instanceof Hash) {
    const pairs = value.entries().map(([key, item]) => `${JSON.stringify(display(key))}:${write(item, lenient)}`);
    return `{${pairs.join(",")}}`;
  }
  if (lenient) return JSON.stringify(represent(value));
  throw new HarkError(
    "TypeError",
    `JSON cannot hold ${value instanceof Float ? represent(value) : describeType(value)}.`,
  );
}

/** `JSON.parse` would round large integers and turn 2.0 into 2. */
export function fromJson(text: string): Value {
  return new JsonReader(text).document();
}

const SPACE = /[ \t\r\n]*/y;
const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;
const WORD = /true|false|null/y;
const QUOTE_OR_ESCAPE = /["\\]/g;

class JsonReader {
  private at: number;

  constructor(private readonly text: string) {
    this.at = text.startsWith("\ufeff") ? 1 : 0;
  }

  document(): Value {
    const value = this.value(1);
    this.match(SPACE);
    if (this.at < this.text.length) throw this.expected("the end");
    return value;
  }

  private value(depth: number): Value {
    if (this.take("[")) return List.from(this.items("]", depth, (items) => items.push(this.value(depth + 1))));
    if (this.take("{"))
      return Hash.fromFlat(this.items("}", depth, (items) => items.push(this.key(), this.value(depth + 1))));
    if (this.take('"')) return this.string();
    const number = this.match(NUMBER);
    if (number) return number[1] || number[2] ? new Float(Number(number[0])) : parseInteger(number[0]);
    const word = this.match(WORD);
    if (!word) throw this.expected("a value");
    return word[0] === "null" ? null : word[0] === "true";
  }

  private items(close: string, depth: number, readInto: (items: Value[]) => void): Value[] {
    checkDepth(depth);
    const items: Value[] = [];
    if (this.take(close)) return items;
    do readInto(items);
    while (this.take(","));
    if (!this.take(close)) throw this.expected(`"," or "${close}"`);
    return items;
  }

  private key(): string {
    if (!this.take('"')) throw this.expected("a key in double quotes");
    const key = this.string();
    if (!this.take(":")) throw this.expected('":"');
    return key;
  }

  private string(): string {
    const start = --this.at;
    QUOTE_OR_ESCAPE.lastIndex = start + 1;
    let found;
    while ((found = QUOTE_OR_ESCAPE.exec(this.text))?.[0] === "\\") QUOTE_OR_ESCAPE.lastIndex++;
    if (!found) throw this.expected("a string with a closing quote");
    try {
      const string = JSON.parse(this.text.slice(start, found.index + 1)) as string;
      this.at = found.index + 1;
      return string;
    } catch {
      throw this.expected("a string with valid escapes and no control characters");
    }
  }

  private take(character: string): boolean {
    if (this.text.charCodeAt(this.at) <= 32) this.match(SPACE);
    if (this.text[this.at] !== character) return false;
    this.at++;
    return true;
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private expected(what: string): HarkError {
    const lines = this.text.slice(0, this.at).split("\n");
    const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
    return new HarkError("ValueError", `This is not JSON: expected ${what} at ${place}.`);
  }
}
