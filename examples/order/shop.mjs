// A stand-in for a shop's services. It declines the card "expired", cannot ship to "Atlantis", is busy the first time
// that it sees the card "busy", and never answers about shipping to "Limbo".
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

const tried = new Set();

function answer({ url, headers }, { card, address }) {
  if (headers.authorization !== `Bearer ${process.env.SHOP_TOKEN}`) return [401, "The token is wrong."];
  if (card === "expired") return [402, "The card was declined."];
  if (address === "Atlantis") return [422, "We do not ship there."];
  if (card === "busy" && !tried.has(url) && tried.add(url)) return [503, "Try again."];
  return address === "Limbo" ? [] : [200, "Done."];
}

const server = createServer(async (request, response) => {
  const [status, text] = answer(request, (await json(request).catch(() => null)) ?? {});
  console.log(request.method, request.url, status ?? "waits");
  if (status) response.writeHead(status).end(text);
});
server.listen(Number(process.argv[2] ?? 4003), "127.0.0.1", () =>
  console.log(`Listening on http://127.0.0.1:${server.address().port}`),
);
