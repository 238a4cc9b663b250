/** The kinds of value that hark.toml holds. A schema library would add a third to the start-up time of every run. */

export interface Field<T> {
  /** Completes "must be ...". */
  readonly wanted: string;
  readonly accepts: (value: unknown) => boolean;
  readonly fallback: T;
  /** What is wrong inside a value that it accepts. */
  problems?(value: T): readonly ItemProblem[];
}

export interface ItemProblem {
  /** The string that is at fault. */
  readonly item: string;
  readonly message: string;
  readonly suggestion: string;
}

export type Table = Readonly<Record<string, Field<unknown>>>;
export type ValuesOf<T extends Table> = { readonly [Key in keyof T]: T[Key]["fallback"] };

const isText = (value: unknown): value is string => typeof value === "string";

export function text<T extends string | undefined>(fallback: T): Field<T | string> {
  return { wanted: "a string that is not empty", accepts: (value) => isText(value) && value !== "", fallback };
}

export function matching(pattern: RegExp, wanted: string): Field<string | undefined> {
  return { wanted, accepts: (value) => isText(value) && pattern.test(value), fallback: undefined };
}

/** The first choice is the default. */
export function oneOf<const T extends string>(...choices: T[]): Field<T> {
  const wanted = choices.map((choice) => `"${choice}"`).join(" or ");
  return { wanted, accepts: (value) => choices.includes(value as T), fallback: choices[0] };
}

export function checked<T>(field: Field<T>, problems: (value: T) => readonly ItemProblem[]): Field<T> {
  return { ...field, problems };
}

export function flag(fallback: boolean): Field<boolean> {
  return { wanted: "true or false", accepts: (value) => typeof value === "boolean", fallback };
}

export function whole<T extends number | undefined>(
  fallback: T,
  min: number,
  max = Number.MAX_SAFE_INTEGER,
): Field<T | number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  const accepts = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
  return { wanted: `a whole number ${range}`, accepts, fallback };
}

export function amount(): Field<number | undefined> {
  const accepts = (value: unknown): boolean => Number.isFinite(value) && Number(value) >= 0;
  return { wanted: "a number that is not negative", accepts, fallback: undefined };
}

export function texts(most = Infinity): Field<readonly string[]> {
  const accepts = (value: unknown): boolean => Array.isArray(value) && value.length <= most && value.every(isText);
  return { wanted: `a list of ${most === Infinity ? "" : `at most ${most} `}strings`, accepts, fallback: [] };
}

/** A list of lists of strings, each with these columns. */
export function rows(...columns: string[]): Field<readonly (readonly string[])[]> {
  const isRow = (row: unknown): boolean => Array.isArray(row) && row.length === columns.length && row.every(isText);
  const wanted = `a list like [[${columns.map((column) => `"${column}"`).join(", ")}], ...]`;
  return { wanted, accepts: (value) => Array.isArray(value) && value.every(isRow), fallback: [] };
}
