import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { served } from "../serve/served";
import { HARK, ROOT, until, Workspace } from "../support/cli";

function withOwnConfig(files: Record<string, string> = {}) {
  const user = new Workspace(files);
  user.env.XDG_CONFIG_HOME = join(user.folder, "config");
  return user;
}

test("an upload runs on hark serve, outlives its restart, and is steered through a context", async () => {
  const host = new Workspace({ "hark.toml": "", "service.hk": 'fn main() { "deployed" }' });
  const user = withOwnConfig({
    "job.hk": 'import(twice, tools, 1); fn main(n) { print("waiting"); twice(n) + twice(receive(inbox())) }',
    "tools.ts": "export const twice = (n: number) => 2 * n;",
    "plain.flow": "print(fctx.quota.username)",
  });
  const tokens = [(await host.json("token", "create", "--administrator", "--label", "ops")).token];
  const first = await served(host);
  const url = `http://127.0.0.1:${first.port}`;
  const piped = `printf '%s\\r\\n' "$0" | "$@" context add ops --url ${url}/ --token -`;
  expect((await user.launch("sh", ["-c", piped, tokens[0], process.execPath, HARK]).done).code).toBe(0);
  expect(statSync(join(user.folder, "config/hark/contexts/ops.json")).mode & 0o777).toBe(0o600);
  const ops = ["--context", "ops"];

  const run = user.start("run", ...ops, "job.hk", "--args", "[1]", "--id", "job");
  await first.shows("waiting");
  run.child.kill("SIGINT");
  expect((await run.done).stderr).toContain("hark status job --context ops");
  await first.stop("SIGKILL");
  expect(await user.hark("status", ...ops)).toMatchObject({ code: 2, stderr: expect.stringContaining("no answer") });
  const second = await served(host, "--port", String(first.port));
  await user.hark("send", "job", "20", ...ops);
  expect(await user.json("run", ...ops, "gone.hk", "--id", "job")).toMatchObject({ status: "finished", result: 42 });

  expect(
    (await user.hark("quota", "set", "acme", "--sessions", "2", "--hosts", "a.test,b.test", ...ops)).stdout,
  ).toMatch(/acme +0 of 2 +0 +0 +a.test,b.test/);
  tokens.push((user.env.HARK_TOKEN = (await user.hark("token", "create", "--quota", "acme", ...ops)).stdout.trim()));
  await user.hark("context", "add", "acme", "--url", url);
  const acme = ["--context", "acme"];
  const [flow, foreign, invoked, hidden, listed] = await Promise.all([
    user.json("run", ...acme, "plain.flow"),
    user.hark("run", ...acme, "job.hk", "1"),
    user.json("invoke", ...acme, "--id", "job"),
    user.hark("token", "list", ...acme),
    user.hark("context", "list", "--json"),
  ]);
  expect(flow.output).toMatchObject([{ text: "acme" }]);
  expect(foreign).toMatchObject({ code: 2, stderr: expect.stringContaining("cannot run JavaScript") });
  expect(invoked).toMatchObject({ session_id: "acme~~job", result: "deployed" });
  expect(hidden).toMatchObject({ code: 2, stderr: expect.stringContaining("only for administrators") });
  expect(JSON.parse(listed.stdout)).toEqual(["acme", "ops"].map((name) => ({ name, url })));
  expect(await user.json("sessions", ...acme)).toHaveLength(2);
  await host.hark("token", "revoke", tokens[1]);
  expect((await user.hark("sessions", ...acme)).stderr).toContain("A valid token is needed");

  const { stdout, stderr } = await second.stop();
  const files = readdirSync(host.folder, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
  const kept = Buffer.concat([
    ...files.map((file) => readFileSync(join(file.parentPath, file.name))),
    Buffer.from(stdout + stderr),
  ]);
  expect(kept.includes(tokens[0].slice(5, 17))).toBe(true);
  for (const secret of tokens.map((token) => token.slice(18)))
    expect([kept.includes(secret), kept.includes(Buffer.from(secret, "base64url"))]).toEqual([false, false]);
});

test("mistakes are explained, and save nothing", async () => {
  const user = withOwnConfig({
    "config/hark/contexts/torn.json": '{"format": 1, "url": "https://a.test", "token": "hark_x',
  });
  const cases = {
    "context add a --url http://a.test --token t": "Plain http",
    "context add ../a --url https://a.test --token t": "not a context's name",
    "context add a --url https://a.test": "There is no token",
    "sessions --context a": "There is no context a. There are: torn.",
    "sessions --context torn": "torn.json is not a context that Hark saved",
    "token create": "--quota NAME or --administrator",
    "quota set a --unset thread": "--unset takes any of",
  };
  const ran = await Promise.all(Object.keys(cases).map((line) => user.hark(...line.split(" "))));
  expect(ran).toMatchObject(Object.values(cases).map((text) => ({ code: 2, stderr: expect.stringContaining(text) })));
  expect(readdirSync(join(user.folder, "config/hark"), { recursive: true })).toEqual([
    "contexts",
    "contexts/torn.json",
  ]);
});

test("the example runs listed commands on this machine, for Hark and for a flow", async () => {
  const user = new Workspace();
  cpSync(join(ROOT, "examples/connector"), user.folder, {
    recursive: true,
    filter: (path) => basename(path) !== ".hark",
  });
  mkdirSync(join(user.folder, "node_modules"));
  symlinkSync(ROOT, join(user.folder, "node_modules/hark-lang"));
  const server = await served(user);
  user.env.HARK_URL = `http://127.0.0.1:${server.port}`;
  user.env.HARK_TOKEN = (await user.json("token", "create", "--administrator", "--connector", "my-machine")).token;
  const [hark, flow, spliced] = [["service.hk", "README.md"], ["report.flow"], ["service.hk", "service.hk; echo"]].map(
    (args) => user.json(...args),
  );
  const connector = user.launch(process.execPath, ["connector.mjs"]);
  const counted = (file: string) => ({ text: `${user.lines(file).length} ${file}` });
  expect(await hark).toMatchObject({ result: process.version, output: [counted("README.md")] });
  expect((await flow).output).toMatchObject([counted("report.flow"), { text: "NotAllowed" }]);
  expect((await spliced).errors).toMatchObject([{ kind: "NotAllowed" }]);
  await until(() => connector.printed.stdout);
  connector.child.kill("SIGINT");
  expect(await connector.done).toMatchObject({ code: 0, stderr: "" });
  expect((await server.stop()).stderr).toContain("POST /_hark/v1/leases/.../answer 200");
});
