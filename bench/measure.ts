import { execFileSync } from "node:child_process";

export type Row = readonly [what: string, figure: string];

const RUNS = 5;

/** Takes the measurements in turn, so that a busy spell on the machine falls on all of them alike. */
export function medians(...measurements: (() => number)[]): number[] {
  const runs = Array.from({ length: RUNS }, () => measurements.map((measure) => measure()));
  return measurements.map((_, index) => runs.map((run) => run[index]).sort((a, b) => a - b)[RUNS >> 1]);
}

export function output(program: string, args: readonly string[], cwd?: string): string {
  return execFileSync(program, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }).trim();
}

export function wallTime(action: () => unknown): number {
  const began = performance.now();
  action();
  return performance.now() - began;
}

export function expectResult(found: unknown, wanted: unknown): void {
  if (String(found) !== String(wanted)) throw new Error(`A benchmark gave ${String(found)}, not ${String(wanted)}.`);
}

export const ms = (milliseconds: number): string => `${Math.round(milliseconds)} ms`;
