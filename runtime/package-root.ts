import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

/** The path of a file that ships with Hark. It works from the source tree and from the bundles in `dist/` alike. */
export function packageFile(...segments: string[]): string {
  let folder = __dirname;
  while (!existsSync(join(folder, "package.json")) && dirname(folder) !== folder) folder = dirname(folder);
  return join(folder, ...segments);
}
