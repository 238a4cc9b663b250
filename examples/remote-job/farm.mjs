// A stand-in for a render farm. A job takes half a second. The scene "silent" never calls back, and the reply to the
// submission of the scene "cut" is lost.
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

const jobs = [];

async function render(job, callback) {
  await sleep(500);
  Object.assign(job, { state: "succeeded", result: `${job.scene}.mp4` });
  if (job.scene === "silent") return;
  const sent = globalThis.fetch(callback, { method: "POST", body: JSON.stringify(job) });
  console.log(`Callback: ${await sent.then(({ status }) => status).catch(() => "no answer")}`);
}

const server = createServer(async (request, response) => {
  const { method, url, headers } = request;
  console.log(method, url);
  if (headers.authorization !== `Bearer ${process.env.FARM_TOKEN}`) return response.writeHead(401).end();
  if (method === "GET") {
    const found = url === "/jobs" ? jobs : jobs.find(({ id }) => url === `/jobs/${id}`);
    return response.writeHead(found ? 200 : 404).end(JSON.stringify(found));
  }
  const order = await json(request).catch(() => null);
  if (!order?.scene) return response.writeHead(400).end();
  const job = { id: jobs.length + 1, scene: order.scene, state: "running" };
  jobs.push(job);
  render(job, order.callback);
  return job.scene === "cut" ? response.destroy() : response.end(JSON.stringify(job));
});
server.listen(Number(process.argv[2] ?? 4002), "127.0.0.1", () =>
  console.log(`Listening on http://127.0.0.1:${server.address().port}`),
);
