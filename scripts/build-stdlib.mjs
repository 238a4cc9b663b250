// Parses runtime/stdlib into dist/stdlib.json, so that compiling a program never parses the library.
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { build } from "esbuild";

export async function buildStdlib() {
  const scratch = resolve(`dist/stdlib-${process.pid}.cjs`);
  try {
    await build({
      entryPoints: ["compiler/hark/library.ts"],
      outfile: scratch,
      bundle: true,
      platform: "node",
      packages: "external",
      logLevel: "warning",
    });
    writeFileSync(scratch, JSON.stringify(createRequire(import.meta.url)(scratch).parseLibrary()));
    renameSync(scratch, "dist/stdlib.json");
  } finally {
    rmSync(scratch, { force: true });
  }
}
