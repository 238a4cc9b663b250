/** What the embedded interpreter throws. Lines and columns start at 1. */
export class StarlarkError extends Error {
  override name = "StarlarkError";
}

export class StarlarkSyntaxError extends StarlarkError {
  override name = "StarlarkSyntaxError";

  constructor(
    message: string,
    readonly filename: string,
    readonly line: number,
    readonly column: number,
  ) {
    super(message);
  }
}

export interface ResolveErrorItem {
  readonly message: string;
  readonly line: number;
  readonly column: number;
}

/** A name is undefined, or a statement is not allowed where it stands. Nothing has run. */
export class ResolveError extends StarlarkError {
  override name = "ResolveError";

  constructor(
    message: string,
    readonly filename: string,
    readonly errors: readonly ResolveErrorItem[],
  ) {
    super(message);
  }
}

/** The code failed as it ran. If a host function threw, that is the `cause`. */
export class EvalError extends StarlarkError {
  override name = "EvalError";

  constructor(
    message: string,
    readonly filename: string,
    readonly line: number,
    readonly column: number,
    readonly functionName: string,
    /** The calls that led there, as text, outermost first. */
    readonly backtrace: string,
    options?: { readonly cause?: unknown },
  ) {
    super(message, options);
  }
}

export class ConversionError extends StarlarkError {
  override name = "ConversionError";
}

export class ConversionToStarlarkError extends ConversionError {
  override name = "ConversionToStarlarkError";
}

export class ConversionToJavaScriptError extends ConversionError {
  override name = "ConversionToJavaScriptError";
}
