import type { BigIntStats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";

export interface Walk {
  /** Whether to go into a folder. */
  readonly enter: (path: string, name: string) => boolean;
  /** A folder is there, but cannot be read. */
  readonly unreadable?: (error: unknown) => void;
  /** It stops once it has found this many. */
  readonly most?: number;
}

/** The files under a folder, nearest first. Links count as files, so a loop of them is never followed. */
export async function filesUnder(top: string, { enter, unreadable, most = Infinity }: Walk): Promise<string[]> {
  const files: string[] = [];
  const folders = [top];
  for (const folder of folders) {
    if (files.length + folders.length >= most) break;
    try {
      for (const entry of await readdir(folder, { withFileTypes: true })) {
        const path = join(folder, entry.name);
        if (!entry.isDirectory()) files.push(path);
        else if (enter(path, entry.name)) folders.push(path);
      }
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ENOENT") unreadable?.(error);
    }
  }
  return files;
}

/** Gives undefined for what is not a file, or no longer there. */
export async function fileStats(path: string): Promise<BigIntStats | undefined> {
  const stats = await stat(path, { bigint: true }).catch(() => undefined);
  return stats?.isFile() ? stats : undefined;
}
