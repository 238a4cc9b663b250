import { appendFileSync } from "node:fs";
import { context } from "hark-lang";

const forever = () => new Promise(() => setInterval(() => {}, 1000));

export const edition = () => "first bundle";

export const where = () => process.env.HARK_POOL ?? "default";

export const hang = forever;

export function mark(file: string) {
  appendFileSync(file, "mark\n");
  return "marked";
}

export async function stall_once(file: string) {
  const { attempt, idempotencyKey } = context();
  appendFileSync(file, `${idempotencyKey}\n`);
  if (attempt === 1) await forever();
  return attempt;
}
