const SIMPLE: Readonly<Record<string, string>> = {
  "\n": "",
  "\\": "\\",
  "'": "'",
  '"': '"',
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

const HEX_DIGITS: Readonly<Record<string, number>> = { x: 2, u: 4, U: 8 };
const ESCAPE = /\\([0-7]{1,3}|x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[^])/g;
const LITERAL_BACKSLASH = "For a backslash itself, write `\\\\`.";

/** Reads Python's escapes in the text between a string's quotes. As in Python, an unknown one stays as written. */
export function readEscapes(text: string, fail: (index: number, message: string, suggestion: string) => void): string {
  const value = text.replace(ESCAPE, (whole, body: string, index: number) => {
    if (body in SIMPLE) return SIMPLE[body];
    if (/^[0-7]/.test(body)) return String.fromCharCode(parseInt(body, 8));
    if (body.length > 1) {
      const code = parseInt(body.slice(1), 16);
      if (code <= 0x10ffff) return String.fromCodePoint(code);
      fail(index, `\`${whole}\` is not a Unicode character.`, "The last one is `\\U0010ffff`.");
    } else if (body in HEX_DIGITS) {
      fail(index, `\`${whole}\` must be followed by ${HEX_DIGITS[body]} hexadecimal digits.`, LITERAL_BACKSLASH);
    } else if (body === "N") {
      fail(index, "`\\N{...}` is not supported.", `Write the character, or its \`\\u\` escape. ${LITERAL_BACKSLASH}`);
    }
    return whole;
  });
  if (/\p{Cs}/u.test(value)) {
    fail(0, "This string holds half of a surrogate pair.", "Write the whole character, as in `\\U0001f600`.");
  }
  return value;
}
