import { compileFile } from "../compiler/compile";
import { packageFile } from "../runtime/package-root";
import { Simulation } from "../runtime/testing/simulation";
import { expectResult, type Row } from "./measure";

const COUNT = 10_000;

/** Counts what the engine asks of its back end. The counts do not vary from run to run. */
export async function requests(): Promise<Row[]> {
  const folder = packageFile("bench", "programs");
  const { executable } = compileFile(`${folder}/durable.hk`, { root: folder });
  const rows: Row[] = [];
  for (const [label, entry] of [
    ["a step in a chain", "chain"],
    ["a child with one step", "children"],
  ]) {
    const simulation = new Simulation({ workers: 1, functions: { step: (n: number) => n } });
    const session = simulation.start(executable, entry, [COUNT]);
    await simulation.run();
    expectResult(await (await simulation.read(session)).result(), (COUNT * (COUNT - 1)) / 2);
    const { writes, writeUnits, reads, messages } = simulation.tally;
    const each = (total: number): string => (total / COUNT).toFixed(2);
    rows.push([
      label,
      `${each(writes)} writes (${each(writeUnits)} units), ${each(reads)} reads, ${each(messages)} messages`,
    ]);
  }
  return rows;
}
