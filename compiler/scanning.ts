/** What the scanners of both languages are built on. */
import { COMPILER_LIMITS } from "./limits";
import { counted, type Position, type Reporter } from "./reporter";

export interface Token extends Position {
  /** What the grammar calls it: a class such as NAME, or, for most keywords and punctuation, its own text. */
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

export const CLOSERS: ReadonlyMap<string, string> = new Map([
  ["(", ")"],
  ["[", "]"],
  ["{", "}"],
]);

export function isCloser(token: Token): boolean {
  return token.type === ")" || token.type === "]" || token.type === "}";
}

export function positionOf({ line, column }: Position): Position {
  return { line, column };
}

/** The token, for a message. */
export function quoted({ type, text }: Token): string {
  if (type === "STRING") return "a string";
  return `\`${text.length > 40 ? `${text.slice(0, 40)}...` : text}\``;
}

export const REST_OF_LINE = /[^\n]*/y;

export abstract class Scanner {
  protected offset = 0;

  constructor(
    protected readonly reporter: Reporter,
    protected readonly text: string,
    protected position: Position,
    protected readonly found: Token[],
  ) {}

  /** `keyword` is the language's way to join files. */
  protected checkCount(count: number, keyword: string): void {
    if (count <= COMPILER_LIMITS.fileTokens) return;
    const message = `This file has more than ${counted(COMPILER_LIMITS.fileTokens, "token")}.`;
    this.reporter.fatal(this.position, message, `Split it into files, and join them with \`${keyword}\`.`);
  }

  protected number(text: string, form: RegExp, examples: string): void {
    const { numberDigits } = COMPILER_LIMITS;
    if (text.length > numberDigits) {
      this.invalid(text.length, `This number has more than ${counted(numberDigits, "digit")}.`, "Keep it in a string.");
    } else if (!form.test(text)) {
      this.invalid(text.length, `\`${text.slice(0, 40)}\` is not a number.`, `Numbers look like ${examples}.`);
    } else if (/^\d*[.e]/i.test(text) && !Number.isFinite(Number(text))) {
      this.invalid(text.length, "This number is too large for a float.", "The largest is about 1.8e308.");
    } else this.emit("NUMBER", text.length);
  }

  protected word(text: string, type: string): void {
    if (text.length <= COMPILER_LIMITS.nameLength) return this.emit(type, text.length);
    const message = `This name is longer than ${counted(COMPILER_LIMITS.nameLength, "character")}.`;
    this.invalid(this.match(REST_OF_LINE).length, message, "Choose a shorter one.");
  }

  /** Gives up the rest of the line. */
  protected stray(hints: readonly (readonly [characters: string, suggestion: string])[]): void {
    const line = this.match(REST_OF_LINE);
    const [character] = line;
    const all = [...hints, ["`“”‘’", "A string goes between straight quotes: \" or '."]];
    const suggestion = all.find(([characters]) => characters.includes(character))?.[1];
    this.invalid(
      line.length,
      `Unexpected character \`${character}\`.`,
      suggestion ?? "Remove it, or put it in a string.",
    );
  }

  protected invalid(length: number, message: string, suggestion: string): void {
    this.reporter.error(this.position, message, suggestion);
    this.emit("INVALID", length);
  }

  protected match(pattern: RegExp): string {
    pattern.lastIndex = this.offset;
    return pattern.exec(this.text)?.[0] ?? "";
  }

  protected emit(type: string, length: number, value?: string): void {
    const { offset } = this;
    const { line, column } = this.position;
    this.skip(length);
    const text = this.text.slice(offset, this.offset);
    this.found.push({ type, text, value, offset, line, column, end: this.position });
  }

  protected skip(length: number): void {
    this.position = this.positionAfter(length);
    this.offset += length;
  }

  protected positionAfter(length: number): Position {
    let { line, column } = this.position;
    for (let index = this.offset; index < this.offset + length; index++) {
      const code = this.text.charCodeAt(index);
      if (code === 10) [line, column] = [line + 1, 1];
      else if (code < 0xdc00 || code > 0xdfff) column++;
    }
    return { line, column };
  }
}
