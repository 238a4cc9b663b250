export { context } from "./runtime/foreign/context";
export type { CallContext } from "./runtime/ports/foreign";
