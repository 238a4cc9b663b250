import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

/** Starts moto on a free port. `env` points the CDK, Hark or any AWS client at it, and at nothing else. */
export async function startMoto() {
  const child = spawn("moto_server", ["--host", "127.0.0.1", "--port", "0"], {
    env: { ...process.env, MOTO_IAM_LOAD_MANAGED_POLICIES: "true", AWS_EC2_METADATA_DISABLED: "true" },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(child, "close");
  const log: string[] = [];
  const port = await new Promise<string>((resolve, reject) => {
    createInterface({ input: child.stderr }).on("line", (line) => {
      log.push(line);
      const [, found] = /Running on http:\/\/127\.0\.0\.1:(\d+)/.exec(line) ?? [];
      if (found) resolve(found);
    });
    closed.then(() => reject(new Error(`moto did not start:\n${log.join("\n")}`)), reject);
  });
  return {
    env: {
      // The CDK's uploads fail if this is spelled as an address.
      AWS_ENDPOINT_URL: `http://localhost:${port}`,
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: "dummy",
      AWS_SECRET_ACCESS_KEY: "dummy",
      AWS_EC2_METADATA_DISABLED: "true",
      CDK_S3_FORCE_PATH_STYLE: "1",
      CDK_DISABLE_CLI_TELEMETRY: "true",
      CDK_DISABLE_VERSION_CHECK: "true",
      CDK_NOTICES: "false",
    },
    log,
    async stop() {
      child.kill("SIGKILL");
      await closed;
    },
  };
}
