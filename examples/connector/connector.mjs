// Runs commands on this machine for a Hark program that runs somewhere else.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { runConnector } from "hark-lang";

// A program chooses among these, and gives one argument where `takes` allows it. No shell is involved.
const COMMANDS = new Map([
  ["node-version", { file: process.execPath, args: ["--version"] }],
  // A plain name, so that it is neither an option nor a file outside this folder.
  ["count-lines", { file: "wc", args: ["-l", "--"], takes: /^\w[\w.-]*$/ }],
]);

async function run(input, { signal }) {
  const { command, argument } = input ?? {};
  const { file, args, takes } = COMMANDS.get(command) ?? {};
  const fits = takes ? typeof argument === "string" && takes.test(argument) : argument === undefined;
  if (!file || !fits) {
    const message = file
      ? `${command} does not take that argument.`
      : `The commands are ${[...COMMANDS.keys()].join(", ")}.`;
    throw Object.assign(new Error(message), { name: "NotAllowed" });
  }
  console.log(`Running ${command}`);
  const options = { signal, timeout: 60_000, maxBuffer: 100_000, env: { PATH: process.env.PATH } };
  const { stdout } = await promisify(execFile)(file, takes ? [...args, argument] : args, options);
  return stdout.trim();
}

const stop = new AbortController();
process.once("SIGINT", () => stop.abort());
const { HARK_URL: url = "http://127.0.0.1:3000", HARK_TOKEN: token } = process.env;
try {
  await runConnector({ url, token, name: "my-machine", concurrency: 4, signal: stop.signal }, run);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
