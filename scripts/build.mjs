// Builds dist/: the command, the package's entry points, the foreign worker and the standard library.
import { execFileSync } from "node:child_process";
import { chmodSync } from "node:fs";
import { build } from "esbuild";
import { buildStdlib } from "./build-stdlib.mjs";

const entryPoints = {
  hark: "bin/hark.ts",
  index: "index.ts",
  "foreign-worker": "runtime/foreign/js/worker.ts",
};

await build({
  entryPoints,
  outdir: "dist",
  bundle: true,
  platform: "node",
  target: "node20",
  packages: "external",
  // Turns import() into a lazy require(), which spares every run the start-up time of Node's ES module loader.
  supported: { "dynamic-import": false },
  logLevel: "warning",
});

chmodSync("dist/hark.js", 0o755);

await buildStdlib();

if (!process.argv.includes("--no-types")) {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.types.json"], {
    stdio: "inherit",
  });
}
