import { spawn, type SpawnOptions } from "node:child_process";
import { once } from "node:events";

/** Runs a program in this one's terminal, and gives its exit status, or null if a signal ended it. */
export async function runChild([program, ...args]: readonly string[], options: SpawnOptions): Promise<number | null> {
  const child = spawn(program, args, options);
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  const [status] = (await once(child, "exit")) as [number | null];
  return status;
}
