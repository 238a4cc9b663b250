import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** A folder that this makes is kept out of git. One that was there is the user's own. */
export function makeDataFolder(directory: string): void {
  if (makeDirectory(directory)) writeFileSync(join(directory, ".gitignore"), "*\n");
}

/** Gives true if this call made it. Node's recursive mkdir never returns for a path under /proc. */
function makeDirectory(directory: string): boolean {
  if (dirname(directory) === directory || exists(directory)) return false;
  makeDirectory(dirname(directory));
  try {
    mkdirSync(directory);
    return true;
  } catch (error) {
    if (exists(directory)) return false;
    throw error;
  }
}

/** Throws if it cannot tell, or if part of the path is a file. */
export function exists(path: string): boolean {
  try {
    statSync(path);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return false;
    throw error;
  }
}
