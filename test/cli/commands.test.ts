import { Workspace } from "../support/cli";
import { describeWith } from "../support/tools";

const PROGRAM = `fn child(n) { print("child " + str(n)); n }
fn main(n) { print([await async child(n), 2.0]); 2 * 9007199254740993 }`;

test("run, then sessions, status, stdout and events tell the same story", async () => {
  const user = new Workspace({ "service.hk": PROGRAM });
  const ran = await user.hark("run", "service.hk", "--args", "[7]", "--json");
  expect(ran.stdout).toContain('"result":18014398509481986,');
  const report = JSON.parse(ran.stdout);
  expect(Object.keys(report)).toEqual(["session_id", "status", "result", "output", "errors"]);
  expect(report.output).toEqual([
    { thread: 1, time: expect.stringMatching(/^\d{4}-.*Z$/), text: "child 7" },
    { thread: 0, time: expect.any(String), text: "[7, 2.0]" },
  ]);

  expect((await user.hark("service.hk", "-7")).stdout).toBe('child -7\n["-7", 2.0]\n18014398509481986\n');
  const sessions = await user.json("sessions");
  expect(sessions.map((session) => session.session_id === report.session_id)).toEqual([false, true]);
  expect(await user.json("sessions", "--status", "broken")).toEqual([]);
  expect((await user.hark("stdout")).stdout).toBe('child -7\n["-7", 2.0]\n');
  expect(await user.json("stdout", report.session_id)).toEqual(report.output);
  expect(await user.json("status", report.session_id)).toMatchObject({ ...report, threads: { finished: 2 } });
  expect(await user.json("resume", report.session_id)).toEqual(report);
  expect((await user.hark("events", "--unified")).stdout).toMatch(
    /0 .* started thread 1\n[^]*1 .* finished\n[^]*0 .* finished\n$/,
  );
});

test("a broken session exits with 1 and traces across threads into foreign code", async () => {
  const user = new Workspace({
    "lib.ts": "export function parse(): void {\n  throw new RangeError('bad \\x1b[2J row');\n}\n",
    "service.hk":
      "import(parse, lib, 0);\nfn load() { parse() }\nfn begin() { async load() }\nfn main() { begin(); null }",
  });
  const { code, stdout, stderr } = await user.hark("service.hk", "-q");
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr.trim().split("\n")).toEqual([
    "Thread 1 broke, most recent call last:",
    "    main (service.hk:4)",
    "    begin (service.hk:3)",
    "  in thread 1:",
    "    load (service.hk:2)",
    "    parse (lib.ts:2)",
    "RangeError: bad \\u{1b}[2J row",
  ]);
});

test("an edit to the program, or to a file that it uses, is never hidden by the cache", async () => {
  const user = new Workspace({
    "service.hk": 'use "part.hk" as part; fn main() { part.n() }',
    "part.hk": "fn n() { 1 }",
  });
  const results: string[] = [];
  for (const edit of [{}, {}, {}, { "part.hk": "fn n() { 2 }" }, { "service.hk": "fn main() { 3 }" }]) {
    user.write(edit);
    results.push((await user.hark("service.hk")).stdout);
  }
  expect(results.join("")).toBe("1\n1\n1\n2\n3\n");
});

test("init makes a project that runs, and overwrites nothing", async () => {
  const user = new Workspace();
  await user.hark("init");
  expect((await user.hark("run")).stdout).toBe("Hello, world! Hello, workflows!\n");
  user.write({ "service.hk": "fn main() { 5 }" });
  await user.hark("init", "--python");
  expect((await user.hark("run")).stdout).toBe("5\n");
  expect((await user.json("info")).config).toBe(`${user.folder}/hark.toml`);
});

test("init leaves a CDK app of the user's own alone", async () => {
  const user = new Workspace({ "cdk.json": '{ "app": "node mine.js" }' });
  await user.hark("init");
  expect([user.read("cdk.json"), user.lines("cdk-app.cjs")]).toEqual(['{ "app": "node mine.js" }', []]);
});

test("asm, ast and check show a program without running it", async () => {
  const user = new Workspace({ "service.hk": PROGRAM, "bad.hk": "fn main() { lenght([]) }" }, { DEBUG_LEX: "1" });
  expect((await user.hark("asm", "service.hk")).stdout).toMatch(/spawn/i);
  expect((await user.json("ast", "service.hk")).map((item) => item.name)).toEqual(["child", "main"]);
  expect(await user.hark("check", "service.hk")).toMatchObject({
    code: 0,
    stdout: "",
    stderr: expect.stringContaining("9007199254740993"),
  });
  expect(await user.json("check", "bad.hk")).toMatchObject({ ok: false, diagnostics: [{ line: 1, column: 13 }] });
});

test("hark.toml and the env file work as Windows saves them", async () => {
  const windows = (text: string) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const user = new Workspace({
    "hark.toml": windows('[project]\nhark_file = "app/flow.hk"\n'),
    "hark_env.txt": windows("# Who\nNAME=Zoë\nOTHER=1\n"),
    "lib.ts": "export const name = () => process.env.NAME;",
    "app/flow.hk": windows("import(name, lib, 0);\nfn main() { name() }\n"),
  });
  expect((await user.hark("run")).stdout).toBe("Zoë\n");
});

describeWith("python3", "with Python", () => {
  test("init --python makes a project that runs", async () => {
    const user = new Workspace();
    await user.hark("init", "--python");
    expect((await user.hark("service.hk")).stdout).toBe("Hello, world! Hello, workflows!\n");
  });

  test("a missing module is found before anything runs", async () => {
    const user = new Workspace({ "service.hk": 'import(f, no_such, 0);\nfn main() { print("ran"); f() }' });
    expect(await user.hark("service.hk")).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringMatching(/service.hk:1:8: .*no_such/),
    });
  });

  test("a function that keeps killing its process breaks the thread with the cause", async () => {
    const user = new Workspace({ "service.hk": "import(_exit, :python os, 1); fn main() { _exit(3) }" });
    expect((await user.json("service.hk")).errors).toMatchObject([
      { kind: "WorkerDied", message: expect.stringMatching(/3 times.*3/) },
    ]);
  });
});

const MAIN = "fn main() { 1 }";

test.each<[string, Record<string, string>, string[], number, RegExp]>([
  ["a syntax error", { "a.hk": "fn main() {\n  x = 1\n  x\n}" }, ["a.hk"], 2, /a.hk:2:8: error: .*;/],
  ["a missing file", {}, ["a.hk"], 2, /no file a.hk/],
  ["a missing main", { "a.hk": "fn other() { 1 }" }, ["a.hk"], 2, /no function main.*-f: other/],
  [
    "a missing export",
    { "a.hk": `import(f, lib, 0); ${MAIN}`, "lib.ts": "export const g = 1;" },
    ["a.hk"],
    2,
    /a.hk:1:8: .* f/,
  ],
  [
    "broken TypeScript",
    { "a.hk": `import(f, lib, 0); ${MAIN}`, "lib.ts": "\nexport const f = (;" },
    ["a.hk"],
    2,
    /lib.ts:2:\d+: error/,
  ],
  ["too many arguments", { "a.hk": MAIN }, ["a.hk", "x"], 2, /main takes 0 arguments, but was given 1/],
  ["bad --args", { "a.hk": MAIN }, ["a.hk", "--args", "[1,"], 2, /--args: .*column 4/],
  ["an unknown flag", { "a.hk": MAIN }, ["a.hk", "--jsno"], 2, /--json/],
  ["an unknown command", {}, ["sesions"], 2, /hark sessions/],
  [
    "bad TOML",
    { "a.hk": MAIN, "hark.toml": "[project]\ndata_dir = x y" },
    ["a.hk"],
    2,
    /hark.toml:2:\d+: error: .*TOML/,
  ],
  [
    "an unknown key",
    { "a.hk": MAIN, "hark.toml": "[instance]\n\nlambda_memroy = 1" },
    ["a.hk"],
    2,
    /hark.toml:3:1: [^]*lambda_memory\?/,
  ],
  ["a key in the wrong table", { "a.hk": MAIN, "hark.toml": "enable_api = true" }, ["a.hk"], 2, /under \[instance\]/],
  [
    "a value of the wrong type",
    { "a.hk": MAIN, "hark.toml": '[instance]\nlambda_timeout = "9"' },
    ["a.hk"],
    2,
    /:2:1: .*from 1 to 900/,
  ],
  ["a missing --config", { "a.hk": MAIN }, ["a.hk", "--config", "no.toml"], 2, /no.toml: .*no such file/],
  ["endless recursion", { "a.hk": "fn main() { 1 + main() }" }, ["a.hk"], 1, /LimitError: Calls are nested/],
  [
    "an endless tail call",
    { "a.hk": "fn main() { main() }", "hark.toml": "limits.instructions = 9000000" },
    ["a.hk"],
    1,
    /9,000,000 instr/,
  ],
  [
    "10,000 brackets",
    { "a.hk": `fn main() { ${"[".repeat(10_000)}${"]".repeat(10_000)} }` },
    ["a.hk"],
    2,
    /a.hk:1:\d+: .*nest/i,
  ],
  [
    "an unwritable data folder",
    { "a.hk": MAIN, "hark.toml": 'project.data_dir = "a.hk/data"' },
    ["a.hk"],
    2,
    /a.hk\/data/,
  ],
  ["a damaged database", { "a.hk": MAIN, ".hark/hark.db": "x".repeat(9000) }, ["a.hk"], 2, /hark.db/],
  ["no session", {}, ["resume"], 2, /no session yet/],
  ["an unknown session", {}, ["status", "nope"], 2, /no session "nope"/],
  ["a port that is too high", {}, ["serve", "--port", "65536"], 2, /--port.*0 to 65535/],
  ["two places at once", {}, ["status", "--deployed", "-s", "sqlite"], 2, /--deployed.*--storage/],
  ["no endpoint for DynamoDB", { "a.hk": MAIN }, ["a.hk", "-s", "dynamodb"], 2, /AWS_ENDPOINT_URL/],
])("%s gives a clear message", async (_, files, args, status, message) => {
  const { code, stdout, stderr } = await new Workspace(files).hark(...args);
  expect({ code, stdout, stderr }).toEqual({ code: status, stdout: "", stderr: expect.stringMatching(message) });
  expect(stderr).not.toMatch(/^\s+at |fault of its own/m);
  expect(stderr.length).toBeLessThan(1500);
});
