import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageFile } from "../runtime/package-root";
import { expectResult, medians, ms, output, type Row, wallTime } from "./measure";

/** Whole runs of the command, from start-up to exit. */
export function sqlite(): Row[] {
  const folder = mkdtempSync(join(tmpdir(), "hark-bench-"));
  const hark = (result: unknown, file: string, ...args: string[]): (() => number) => {
    const command = [packageFile("dist", "hark.js"), "-q", packageFile("bench", "programs", file), ...args];
    return () => wallTime(() => expectResult(output(process.execPath, command, folder), result));
  };
  try {
    const [empty, hello, chain, children] = medians(
      () => wallTime(() => output(process.execPath, ["-e", "0"])),
      hark("hello", "hello.hk"),
      hark(499_500, "durable.hk", "-f", "chain", "--args", "[1000]"),
      hark(499_500, "durable.hk", "-f", "children", "--args", "[1000]"),
    );
    return [
      ["hark hello.hk", `${ms(hello)}; node -e 0 ${ms(empty)}`],
      ["1,000 steps in a row", ms(chain)],
      ["1,000 children, joined", ms(children)],
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
