import { renameSync } from "node:fs";
import { join } from "node:path";
import { until, Workspace } from "../support/cli";
import { GATE, served, type Served } from "./served";

const answers = (server: Served, path: string, text: string) => until(async () => (await server.text(path)) === text);

test("edits reach new sessions, running ones keep their code, and an error leaves the last good program", async () => {
  const program = (label: string) => `
    import(gate, lib, 1); import(word, lib, 0);
    fn on_http(method, path, event) { if path == "/held" { gate("open") }; "${label} " + word() }`;
  const user = new Workspace({
    "service.hk": program("old"),
    "lib.ts": `${GATE}\nexport { word } from "./deep/words";`,
    "deep/words.ts": `export const word = () => "one";`,
  });
  const server = await served(user);
  const held = server.text("/held");
  await until(() => user.lines("calls.log").length > 0);

  user.write({ "service.hk.new": program("new") });
  renameSync(join(user.folder, "service.hk.new"), join(user.folder, "service.hk"));
  await answers(server, "/", "new one");
  user.write({ "deep/words.ts": `export const word = () => process.env.WORD ?? "two";` });
  await answers(server, "/", "new two");
  user.write({ "hark_env.txt": "WORD=three" });
  await answers(server, "/", "new three");

  const mistakes = [
    [{ "hark.toml": "[instance]\nenb = 1" }, "hark.toml:2:1: error", { "hark.toml": "" }],
    [{ "hark.toml": '[instance]\nenv = "other.txt"' }, "other.txt: error", { "other.txt": "WORD=three" }],
    [{ "service.hk": "fn on_http(" }, "service.hk:1:", { "service.hk": program("new") }],
    [
      { "deep/words.ts": `export { word } from "./missing";` },
      'Could not resolve "./missing"',
      { "deep/missing.ts": `export const word = () => "four";` },
    ],
  ] as const;
  for (const [mistake, message, remedy] of mistakes) {
    user.write(mistake);
    await server.shows(message);
    expect(await server.text("/")).toBe("new three");
    user.write(remedy);
    await until(() => server.printed.stderr.split(message)[1].includes("Reloaded"));
  }
  expect(await server.text("/")).toBe("new four");

  user.write({ open: "" });
  expect(await held).toBe("old one");
  expect(user.lines("calls.log")).toEqual(["open"]);
  expect((await server.stop()).stderr).toContain("The last good program is still being served.");
});

test("an edit to any of the project's Python, or to a limit, takes effect", async () => {
  const user = new Workspace({
    "app/main.hk": `import(word, steps, 0); fn on_http(method, path, event) { await async word(); await async word() }`,
    "app/steps.py": "from helper import word",
    "app/src/helper.py": "def word(): return 'one'",
  });
  const server = await served(user, "app/main.hk");
  expect(await server.text("/")).toBe("one");
  user.write({ "app/src/helper.py": "def word(): return 'another'" });
  await answers(server, "/", "another");
  user.write({ "hark.toml": "[limits]\nthreads = 1" });
  await until(async () => (await server.ask("/")).status === 500);
  await server.shows("LimitError");
  expect((await server.stop()).code).toBe(0);
});
