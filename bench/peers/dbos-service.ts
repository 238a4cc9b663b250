/** The workloads for DBOS. The arguments are the port to serve on and the database's URL. */
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { DBOS } from "@dbos-inc/dbos-sdk";

const step = (n: number): Promise<number> => DBOS.runStep(async () => n, { name: "step" });
const stepping = DBOS.registerWorkflow(step, { name: "stepping" });
const returning = DBOS.registerWorkflow(async (n: number) => n, { name: "returning" });

async function chain(n: number): Promise<number> {
  let total = 0;
  for (let i = 0; i < n; i++) total += await step(i);
  return total;
}

async function join(n: number, leaf: typeof step): Promise<number> {
  const handles = await Promise.all(Array.from({ length: n }, (_, i) => DBOS.startWorkflow(leaf)(i)));
  const results = await Promise.all(handles.map((handle) => handle.getResult()));
  return results.reduce((a, b) => a + b, 0);
}

const children = (n: number): Promise<number> => join(n, stepping);
const plain = (n: number): Promise<number> => join(n, returning);

const workflows = new Map([chain, children, plain].map((run) => [`/${run.name}`, DBOS.registerWorkflow(run)]));

const [port, systemDatabaseUrl] = process.argv.slice(2);
DBOS.setConfig({ name: "bench", systemDatabaseUrl, logLevel: "error" });
void DBOS.launch().then(() =>
  createServer(async (request, response) => {
    response.end(String(await workflows.get(request.url ?? "")?.(Number(await json(request)))));
  }).listen(Number(port), "127.0.0.1"),
);
