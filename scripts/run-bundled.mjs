// Bundles a TypeScript program as the product is bundled, since that decides how fast the VM runs, and runs it.
import { spawnSync } from "node:child_process";
import { build } from "esbuild";

const [entryPoint, ...args] = process.argv.slice(2);
const outfile = `dist/tools/${entryPoint.replace(/\W+/g, "-")}.js`;
await build({ entryPoints: [entryPoint], outfile, bundle: true, platform: "node", packages: "external" });
process.exitCode = spawnSync(process.execPath, [outfile, ...args], { stdio: "inherit" }).status ?? 1;
