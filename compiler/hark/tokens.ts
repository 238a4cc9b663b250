import { visible } from "../diagnostics";
import type { Position } from "../reporter";

export interface Token extends Position {
  /** NAME, NUMBER, STRING, ATTRIBUTE or INVALID; for a keyword or punctuation, its own text. */
  readonly type: string;
  /** As written. */
  readonly text: string;
  /** A string's content, with its escapes read. */
  readonly value?: string;
  /** Where it starts in the file's text. */
  readonly offset: number;
  /** The position just after it. */
  readonly end: Position;
}

export const KEYWORDS: ReadonlySet<string> = new Set("fn lambda if else async await true false null".split(" "));

/** These are names wherever a name can stand. */
export const SOFT_KEYWORDS: ReadonlySet<string> = new Set("for in while use as import try catch finally".split(" "));

export const CLOSERS: ReadonlyMap<string, string> = new Map([
  ["(", ")"],
  ["[", "]"],
  ["{", "}"],
]);

const VALUES = ["NAME", "NUMBER", "STRING", "true", "false", "null"];
const ENDS_VALUE = new Set([...VALUES, ...SOFT_KEYWORDS, ...CLOSERS.values()]);
const STARTS_VALUE = new Set([...VALUES, ...SOFT_KEYWORDS, ...CLOSERS.keys(), "lambda", "if", "async", "await", "!"]);

export function isName(token: Token | undefined): boolean {
  return token !== undefined && (token.type === "NAME" || SOFT_KEYWORDS.has(token.type));
}

export function isCloser(token: Token): boolean {
  return token.type === ")" || token.type === "]" || token.type === "}";
}

export function endsValue(token: Token | undefined): boolean {
  return token !== undefined && ENDS_VALUE.has(token.type);
}

export function startsValue(token: Token | undefined): boolean {
  return token !== undefined && STARTS_VALUE.has(token.type);
}

export function positionOf({ line, column }: Position): Position {
  return { line, column };
}

/** The token, for a message. */
export function quoted({ type, text }: Token): string {
  if (type === "STRING") return "a string";
  return `\`${text.length > 40 ? `${text.slice(0, 40)}...` : text}\``;
}

/** The names that Hark 0.5's listing gave to these. */
const LISTED_AS: Readonly<Record<string, string>> = { NAME: "ID", ";": "TERM" };

export function formatToken(token: Token): string {
  const type = LISTED_AS[isName(token) ? "NAME" : token.type] ?? token.type.toUpperCase();
  return `${type.padEnd(10)} : ${type === token.text && !isName(token) ? "" : visible(token.text)}`.trimEnd();
}
