export { context } from "./runtime/foreign/context";
export type { CallContext } from "./runtime/ports/foreign";
export { type EvalOptions, type ExecOptions, Starlark, type StarlarkOptions } from "./embedding/starlark";
export {
  ConversionError,
  ConversionToJavaScriptError,
  ConversionToStarlarkError,
  EvalError,
  ResolveError,
  type ResolveErrorItem,
  StarlarkError,
  StarlarkSyntaxError,
} from "./embedding/errors";
