import { appendFileSync } from "node:fs";
import { context } from "hark-lang";

export function reserve(log: string, amount: number): number {
  appendFileSync(log, `${context().idempotencyKey}\n`);
  return amount;
}
