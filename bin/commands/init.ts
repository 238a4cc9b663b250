import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Flags } from "../cli/context";
import { starterFiles } from "../cli/starter-files";
import { Terminal } from "../cli/terminal";
import { EXIT } from "../cli/usage-error";

export async function init(flags: Flags, [folder = "."]: readonly string[]): Promise<number> {
  const terminal = new Terminal(flags);
  const hasProgram = existsSync(join(folder, "service.hk"));
  for (const { path, text, example } of starterFiles(flags.python ? "python" : "typescript")) {
    const target = join(folder, path);
    if (existsSync(target)) {
      terminal.note(`Kept ${target}`);
    } else if (!(example && hasProgram)) {
      mkdirSync(dirname(target), { recursive: true });
      writeFileSync(target, text, { flag: "wx" });
      terminal.note(`Created ${target}`, "green");
    }
  }
  terminal.note(`Next: hark run ${join(folder, "service.hk")}`);
  return EXIT.ok;
}
