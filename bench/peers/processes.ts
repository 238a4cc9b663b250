import { type ChildProcess, spawn, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE = 60_000;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

export async function post(url: string, json: unknown): Promise<string> {
  const headers = { "content-type": "application/json" };
  const response = await fetch(url, {
    method: "POST",
    headers,
    body: JSON.stringify(json),
    signal: AbortSignal.timeout(PATIENCE),
  });
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return response.text();
}

/** The servers of one benchmark. What they print is shown only if one fails to start. */
export class Processes {
  private readonly started: { child: ChildProcess; closed: Promise<unknown> }[] = [];
  private printed = "";

  start(program: string, args: readonly string[], options: SpawnOptions = {}): void {
    const child = spawn(program, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    const keep = (text: unknown): void => void (this.printed = (this.printed + String(text)).slice(-4000));
    child.stdout.on("data", keep);
    child.stderr.on("data", keep);
    this.started.push({ child, closed: once(child, "close").catch(keep) });
  }

  /** Tries `request` until it succeeds. */
  async untilUp(request: () => unknown): Promise<void> {
    for (const deadline = Date.now() + PATIENCE; ; await sleep(200)) {
      try {
        return void (await request());
      } catch (cause) {
        const hasDied = this.started.some(({ child }) => child.exitCode !== null);
        if (hasDied || Date.now() > deadline) throw new Error(`A server does not answer:\n${this.printed}`, { cause });
      }
    }
  }

  async stop(): Promise<void> {
    for (const { child, closed } of this.started.reverse()) {
      child.kill("SIGINT");
      await closed;
    }
  }
}
