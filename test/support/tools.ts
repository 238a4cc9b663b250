import { spawnSync } from "node:child_process";

/** Whether the command is on the PATH and starts. */
export function hasTool(tool: string): boolean {
  // Java 8 knows only the spelling with one dash.
  const { error, status } = spawnSync(tool, [tool === "java" ? "-version" : "--version"], { stdio: "ignore" });
  // macOS has stand-ins for these two that start, and fail, when the real ones are not installed.
  return !error && (status === 0 || !["java", "python3"].includes(tool));
}

/** A suite that needs an outside tool. Without the tool it is skipped, except in CI, where it fails. */
export function describeWith(tool: string, name: string, body: () => void): void {
  if (hasTool(tool)) {
    describe(name, body);
  } else if (process.env.CI === "true") {
    test(name, () => {
      throw new Error(`"${name}" needs ${tool}, which is not on the PATH. Install it: CI skips nothing.`);
    });
  } else {
    process.stderr.write(`Skipping "${name}": it needs ${tool}, which is not on the PATH.\n`);
    describe.skip(name, body);
  }
}
