// Parses runtime/stdlib into dist/, so that compiling a program never parses the library.
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { build } from "esbuild";

export async function buildStdlib() {
  await writeResult("compiler/hark/library.ts", "parseLibrary", "stdlib.json");
  await writeResult("compiler/starlark/library.ts", "parsePrelude", "prelude.json");
}

/** Writes what a function of the source gives into dist/, as JSON. */
export async function writeResult(entryPoint, make, name) {
  const scratch = resolve(`dist/${name}-${process.pid}.cjs`);
  try {
    await build({
      entryPoints: [entryPoint],
      outfile: scratch,
      bundle: true,
      platform: "node",
      packages: "external",
      logLevel: "warning",
    });
    writeFileSync(scratch, JSON.stringify(createRequire(import.meta.url)(scratch)[make]()));
    renameSync(scratch, `dist/${name}`);
  } finally {
    rmSync(scratch, { force: true });
  }
}
