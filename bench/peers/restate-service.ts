/** The workloads for Restate, served on the port in the first argument. */
import { createServer } from "node:http2";
import { type Context, createEndpointHandler, RestatePromise, service } from "@restatedev/restate-sdk";

const leaf = service({
  name: "leaf",
  handlers: {
    plain: async (_: Context, n: number) => n,
    stepping: async (context: Context, n: number) => context.run(() => n),
  },
});

async function join(n: number, start: (i: number) => RestatePromise<number>): Promise<number> {
  const results = await RestatePromise.all(Array.from({ length: n }, (_, i) => start(i)));
  return results.reduce((a, b) => a + b, 0);
}

const work = service({
  name: "work",
  handlers: {
    async chain(context: Context, n: number) {
      let total = 0;
      for (let i = 0; i < n; i++) total += await context.run(() => i);
      return total;
    },
    children: (context: Context, n: number) => join(n, (i) => context.serviceClient(leaf).stepping(i)),
    plain: (context: Context, n: number) => join(n, (i) => context.serviceClient(leaf).plain(i)),
  },
});

createServer(createEndpointHandler({ services: [leaf, work] })).listen(Number(process.argv[2]), "127.0.0.1");
