// Bundles the benchmarks as the product is bundled, since that decides how fast the VM runs, and runs them.
import { execFileSync } from "node:child_process";
import { build } from "esbuild";

const outfile = "dist/bench/main.js";
await build({ entryPoints: ["bench/main.ts"], outfile, bundle: true, platform: "node", packages: "external" });
execFileSync(process.execPath, [outfile, ...process.argv.slice(2)], { stdio: "inherit" });
