import { cpus } from "node:os";
import { lambda } from "./lambda";
import type { Row } from "./measure";
import { requests } from "./requests";
import { sqlite } from "./sqlite";
import { vm } from "./vm";

const GROUPS: Record<string, () => Row[] | Promise<Row[]>> = { vm, sqlite, requests, lambda };

/** `npm run bench -- vm` runs one group. */
async function main(chosen: readonly string[]): Promise<void> {
  console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}. Times are medians of 5.`);
  for (const [name, measure] of Object.entries(GROUPS)) {
    if (chosen.length > 0 && !chosen.includes(name)) continue;
    console.log(`\n${name}`);
    for (const [what, figure] of await measure()) console.log(`  ${what.padEnd(28)}${figure}`);
  }
}

void main(process.argv.slice(2));
