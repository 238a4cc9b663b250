// A stand-in for a chat's incoming webhook. It prints each message.
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

const server = createServer(async (request, response) => {
  const message = await json(request).catch(() => null);
  if (typeof message?.text !== "string") return response.writeHead(400).end();
  console.log(JSON.stringify(message.text));
  response.end();
});
server.listen(Number(process.argv[2] ?? 4001), "127.0.0.1", () =>
  console.log(`Listening on http://127.0.0.1:${server.address().port}`),
);
