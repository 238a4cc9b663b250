// Parses runtime/stdlib into dist/, so that compiling a program never parses the library.
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { build } from "esbuild";

export async function buildStdlib() {
  await keepParsed("compiler/hark/library.ts", "parseLibrary", "stdlib.json");
  await keepParsed("compiler/starlark/library.ts", "parsePrelude", "prelude.json");
}

async function keepParsed(entryPoint, parse, name) {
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
    writeFileSync(scratch, JSON.stringify(createRequire(import.meta.url)(scratch)[parse]()));
    renameSync(scratch, `dist/${name}`);
  } finally {
    rmSync(scratch, { force: true });
  }
}
