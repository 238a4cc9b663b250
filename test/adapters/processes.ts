import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { buildSync } from "esbuild";

const env = { ...process.env, NODE_PATH: join(__dirname, "../../node_modules") };

/** Gives the command that runs child.ts. */
export function buildChild(folder) {
  const outfile = join(folder, "child.js");
  const entryPoints = [join(__dirname, "child.ts")];
  buildSync({ entryPoints, outfile, bundle: true, platform: "node", packages: "external" });
  return [process.execPath, outfile];
}

export function start(command, ...args) {
  const child = spawn(command, args, { env, stdio: ["pipe", "pipe", "inherit"] });
  const lines = [];
  const reader = createInterface({ input: child.stdout }).on("line", (line) => lines.push(line));
  return {
    child,
    /** Everything that it printed, once it has ended. */
    output: once(child, "close").then(() => lines),
    async line(index) {
      while (lines.length <= index) await once(reader, "line");
      return lines[index];
    },
  };
}
