import { visible } from "../diagnostics";
import { CLOSERS, type Token } from "../scanning";

export const KEYWORDS: ReadonlySet<string> = new Set("fn lambda if else async await true false null".split(" "));

/** These are names wherever a name can stand. */
export const SOFT_KEYWORDS: ReadonlySet<string> = new Set("for in while use as import try catch finally".split(" "));

const VALUES = ["NAME", "NUMBER", "STRING", "true", "false", "null"];
const ENDS_VALUE = new Set([...VALUES, ...SOFT_KEYWORDS, ...CLOSERS.values()]);
const STARTS_VALUE = new Set([...VALUES, ...SOFT_KEYWORDS, ...CLOSERS.keys(), "lambda", "if", "async", "await", "!"]);

export function isName(token: Token | undefined): boolean {
  return token !== undefined && (token.type === "NAME" || SOFT_KEYWORDS.has(token.type));
}

export function endsValue(token: Token | undefined): boolean {
  return token !== undefined && ENDS_VALUE.has(token.type);
}

export function startsValue(token: Token | undefined): boolean {
  return token !== undefined && STARTS_VALUE.has(token.type);
}

/** The names that Hark 0.5's listing gave to these. */
const LISTED_AS: Readonly<Record<string, string>> = { NAME: "ID", ";": "TERM" };

export function formatToken(token: Token): string {
  const type = LISTED_AS[isName(token) ? "NAME" : token.type] ?? token.type.toUpperCase();
  return `${type.padEnd(10)} : ${type === token.text && !isName(token) ? "" : visible(token.text)}`.trimEnd();
}
