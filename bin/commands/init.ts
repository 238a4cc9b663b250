import { closeSync, existsSync, mkdirSync, openSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Flags } from "../cli/context";
import { starterFiles } from "../cli/starter-files";
import { Terminal } from "../cli/terminal";
import { EXIT } from "../cli/usage-error";

export async function init(flags: Flags, [folder = "."]: readonly string[]): Promise<number> {
  const terminal = new Terminal(flags);
  const main = flags.flow ? "service.flow" : "service.hk";
  const files = starterFiles(flags.python ? "python" : "typescript", main);
  const own = files.map(({ path }) => path).filter((path) => existsSync(join(folder, path)));
  for (const { path, text, goesWith } of files) {
    const target = join(folder, path);
    if (own.includes(path)) {
      terminal.note(`Kept ${target}`);
    } else if (!(goesWith && own.includes(goesWith))) {
      create(target, text);
      terminal.note(`Created ${target}`, "green");
    }
  }
  terminal.note(`Next: hark run ${join(folder, main)}`);
  return EXIT.ok;
}

/** Half a file would be kept by the next try, as if it were the user's. */
function create(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  const file = openSync(path, "wx");
  try {
    writeFileSync(file, text);
  } catch (error) {
    rmSync(path);
    throw Object.assign(error as Error, { path });
  } finally {
    closeSync(file);
  }
}
