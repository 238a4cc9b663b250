import { compileSource } from "../../compiler/compile";
import { type RunOptions, runProgram } from "../support/run";

export type Ran = Awaited<ReturnType<typeof runProgram>>;

export const compile = (source: string) => compileSource(source).executable;

export const run = (source: string, options?: RunOptions) => runProgram(compile(source), options);

export const texts = (ran: { output: { text: string }[] }) => ran.output.map((line) => line.text);

/** `SEEDS=5000` runs more, and `SEED=17` runs one. */
export function seeds(count: number, regressions: number[] = []): number[] {
  if (process.env.SEED) return [Number(process.env.SEED)];
  return [...regressions, ...Array.from({ length: Number(process.env.SEEDS ?? count) }, (_, seed) => seed)];
}

/** Runs `body` for each seed, and names the seed that fails. */
export async function forSeeds(list: number[], body: (seed: number) => Promise<void>): Promise<void> {
  for (const seed of list) {
    try {
      await body(seed);
    } catch (error) {
      (error as Error).message = `With SEED=${seed}: ${(error as Error).message}`;
      throw error;
    }
  }
}

/** Random faults, with limits that differ from seed to seed. Crashes come so thick that a thread gets more tries. */
export function chaos(seed: number): RunOptions {
  return {
    seed,
    faults: "random",
    workers: 1 + (seed % 3),
    remoteCalls: seed % 4 === 3,
    queueResolution: seed % 2 ? 1000 : 0,
    shift: seed % 5 === 0 ? { handOver: 50, timeout: 900_000 } : undefined,
    settings: { maxTries: 1000, slice: seed % 7 === 0 ? 20 : 5000 },
  };
}
