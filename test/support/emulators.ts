import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { packageFile } from "../../runtime/package-root";

export interface Emulators {
  /** The variables that point Hark, or any AWS client, at the emulators and at nothing else. */
  env: Record<string, string>;
  stop(): Promise<void>;
}

/** Starts DynamoDB Local and fauxqs (SQS and S3) on free ports, in other processes, so a test may block. Needs Java. */
export async function startEmulators(): Promise<Emulators> {
  const child = spawn(process.execPath, [packageFile("test", "support", "emulator-process.mjs")]);
  const closed = once(child, "close");
  let errors = "";
  child.stderr.on("data", (chunk) => (errors += chunk));
  child.stdin.on("error", () => {}); // Stopping emulators that have already gone is no fault.
  const [line] = await Promise.race([
    once(createInterface({ input: child.stdout }), "line"),
    closed.then(() => Promise.reject(new Error(`The emulators did not start:\n${errors}`))),
  ]);
  const { dynamo, fauxqs } = JSON.parse(line);
  return {
    env: {
      AWS_ENDPOINT_URL_DYNAMODB: `http://127.0.0.1:${dynamo}`,
      AWS_ENDPOINT_URL_SQS: `http://127.0.0.1:${fauxqs}`,
      AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${fauxqs}`,
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: "dummy",
      AWS_SECRET_ACCESS_KEY: "dummy",
      AWS_EC2_METADATA_DISABLED: "true",
    },
    async stop() {
      child.stdin.end();
      await closed;
    },
  };
}
