/** What the compiler accepts. Each bounds its time, memory or stack; docs/language.md lists them. */
export const COMPILER_LIMITS = {
  fileBytes: 4 * 1024 * 1024,
  fileTokens: 250_000,
  /** In one function. Ohm keeps a table for every token of what it is parsing. */
  itemTokens: 50_000,
  /** Brackets, and conditions inside conditions. Ohm recurses on these. */
  nesting: 64,
  /** Prefix operators, calls, indexes and `.key`s around one value. The later stages recurse on these. */
  operators: 200,
  numberDigits: 4_300,
  nameLength: 255,
  files: 500,
  /** Errors, and likewise warnings, in one report. */
  diagnostics: 25,
} as const;
