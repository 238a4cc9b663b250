/** The workloads for Restate, served on the port in the first argument. */
import { createServer } from "node:http2";
import { type Context, createEndpointHandler, RestatePromise, service } from "@restatedev/restate-sdk";

const leaf = service({ name: "leaf", handlers: { run: async (_: Context, n: number) => n } });

const work = service({
  name: "work",
  handlers: {
    async chain(context: Context, n: number) {
      let total = 0;
      for (let i = 0; i < n; i++) total += await context.run(() => i);
      return total;
    },
    async children(context: Context, n: number) {
      const results = await RestatePromise.all(Array.from({ length: n }, (_, i) => context.serviceClient(leaf).run(i)));
      return results.reduce((a, b) => a + b, 0);
    },
  },
});

createServer(createEndpointHandler({ services: [leaf, work] })).listen(Number(process.argv[2]), "127.0.0.1");
