// Plays Lambda's Node runtime. instance.ts describes the protocol.
import { createRequire } from "node:module";
import { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";

const realNow = Date.now;
let ahead = 0;
Date.now = () => realNow() + ahead;

const [file, name] = process.env._HANDLER.split(".");
const handler = createRequire(import.meta.url)(join(process.env.LAMBDA_TASK_ROOT, file))[name];
const channel = new Socket({ fd: 3 });
// Logs come first, since the process is frozen as soon as the reply is read.
const reply = (message) => process.stdout.write("", () => channel.write(`${JSON.stringify(message)}\n`));

reply({});
for await (const line of createInterface({ input: channel })) {
  const { event, deadline, clockAhead } = JSON.parse(line);
  ahead = clockAhead;
  try {
    reply({ result: await handler(event, { getRemainingTimeInMillis: () => deadline - realNow() }) });
  } catch (error) {
    reply({ error: String(error) });
  }
}
process.exit();
