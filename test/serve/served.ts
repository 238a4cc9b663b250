import { request, type RequestOptions } from "node:http";
import { until, type Workspace } from "../support/cli";

/** Starts `hark serve` on a free port, and waits until it is listening. */
export async function served(user: Workspace, ...args: string[]) {
  const { child, printed, done } = user.start("serve", "--port", "0", ...args);
  const shown = () => printed.stderr + printed.stdout;
  const shows = (text: string | RegExp, times = 1) =>
    until(() => {
      if (shown().split(text).length > times) return true;
      if (child.exitCode !== null) throw new Error(`The server ended without showing ${text}:\n${shown()}`);
    });
  await shows(/Serving .* on http.*\n/);
  const port = Number(/http:\/\/127\.0\.0\.1:(\d+)/.exec(printed.stderr)![1]);
  const ask = (path: string, options: Asking = {}) => fetchFrom(port, path, options);
  return {
    child,
    printed,
    done,
    port,
    shows,
    ask,
    text: async (path: string) => (await ask(path)).text,
    stop(signal: NodeJS.Signals = "SIGINT") {
      child.kill(signal);
      return done;
    },
  };
}

export type Served = Awaited<ReturnType<typeof served>>;

type Asking = RequestOptions & { body?: string | Buffer };

/** Unlike `fetch`, it sends any Host header, and a path as it is written. */
export function fetchFrom(port: number, path: string, { body, ...options }: Asking = {}) {
  return new Promise<{ status: number; headers: any; bytes: Buffer; text: string }>((resolve, reject) => {
    const method = body === undefined ? "GET" : "POST";
    request({ host: "127.0.0.1", port, path, method, agent: false, ...options }, async (response) => {
      const bytes = Buffer.concat(await response.toArray());
      resolve({ status: response.statusCode!, headers: response.headers, bytes, text: bytes.toString() });
    })
      .on("error", reject)
      .end(body);
  });
}

/** `gate(name)` logs that it was called, and returns once there is a file of that name. */
export const GATE = `
  import { appendFileSync, existsSync } from "node:fs";
  export async function gate(name: string) {
    appendFileSync("calls.log", name + "\\n");
    while (!existsSync(name)) await new Promise((resolve) => setTimeout(resolve, 10));
    return "through " + name;
  }`;

const CLOCK = `
  const { readFileSync } = require("node:fs");
  const now = Date.now;
  let offset = 0;
  Date.now = () => now() + (offset = Number(readFileSync(__dirname + "/clock-offset", "utf8")) || offset);`;

/** Sets the clock of the commands that start from now on, and of those that started since the first call. */
export function setClock(user: Workspace, time: string) {
  user.write({ "clock.cjs": CLOCK, "clock-offset": String(Date.parse(time) - Date.now()) });
  user.env.NODE_OPTIONS = `--require ${JSON.stringify(`${user.folder}/clock.cjs`)}`;
}
