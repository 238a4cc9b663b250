const SIMPLE: ReadonlyMap<string, string> = new Map([
  ["\n", ""],
  ...Array.from("\\'\"abfnrtv", (letter, index) => [letter, "\\'\"\x07\b\f\n\r\t\v"[index]] as const),
]);

const PIECE = /\\([0-7]{1,3}|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[^])|[^\\]+/g;
const BACKSLASH = 'For a backslash itself, write `\\\\`, or use a raw string such as r"\\d".';

export interface Quoting {
  readonly raw: boolean;
  /** The result has a character from 0 to 255 for each byte. */
  readonly bytes: boolean;
}

/** The value of the text between a literal's quotes. */
export function readEscapes(
  text: string,
  { raw, bytes }: Quoting,
  fail: (index: number, message: string, suggestion: string) => void,
): string {
  const encoded = (part: string): string => (bytes ? Buffer.from(part).toString("latin1") : part);
  if (raw) return encoded(text);
  return text.replace(PIECE, (whole, body: string | undefined, index: number) => {
    if (body === undefined) return encoded(whole);
    const simple = SIMPLE.get(body);
    if (simple !== undefined) return simple;
    const code = /^\d/.test(body) ? parseInt(body, 8) : parseInt(body.slice(1), 16);
    if (Number.isNaN(code)) {
      fail(index, `\`${whole}\` is not an escape that Starlark has.`, BACKSLASH);
    } else if (/^u/i.test(body)) {
      if (code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)) return encoded(String.fromCodePoint(code));
      fail(index, `\`${whole}\` is not a Unicode character.`, "Write a whole character, as in `\\U0001f600`.");
    } else if (code <= (bytes ? 255 : 127)) {
      return String.fromCharCode(code);
    } else {
      fail(index, `\`${whole}\` is out of range.`, "Outside ASCII, write the character or its `\\u` escape.");
    }
    return whole;
  });
}
