import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT, Workspace } from "../support/cli";

function example(name) {
  const user = new Workspace();
  cpSync(join(ROOT, "examples", name), user.folder, { recursive: true });
  return user;
}

test("the month-long approval passes, as does the manual's test of it", async () => {
  const user = example("approval");
  user.write({ "manual.hk": /```hark\n([^]*?)```/.exec(readFileSync(join(ROOT, "docs/testing.md"), "utf8"))![1] });
  const { passed, failed, tests } = await user.json("test");
  expect([passed, failed]).toEqual([4, 0]);
  expect(tests[0].simulated_seconds).toBeGreaterThanOrEqual(30 * 86_400);
});

test("--chaos finds the double charge, with a command that finds it again, and passes the cure", async () => {
  const user = example("double-charge");
  const [fixed, faulty] = (await user.json("test", "--seeds", "3")).tests;
  expect(fixed).toMatchObject({ file: "fixed.test.hk", status: "passed", chaos_runs: 4 });
  expect(faulty).toMatchObject({ status: "failed", message: null });
  const { code, stdout } = await user.hark(...faulty.findings[0].command.split(" ").slice(1));
  expect(code).toBe(1);
  expect(stdout).toContain("service.hk:9: POST https://pay.example.com/charges was sent twice");
  expect(stdout).toContain('Expected "charge-1", but got "charge-2"');
});

test("it finds the tests of every language and encoding, and never loads the real code", async () => {
  const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const user = new Workspace({
    "service.hk":
      "import(test_link, real, 0);\nfn test_unmocked() { test_link() }\nfn test_wrong() {\n assert_eq(1, 2) }",
    "real.js": 'require("fs").writeFileSync("ran", "yes\\n"); exports.test_link = () => 1;',
    "draft.hk": "fn (",
    "node_modules/x/a.hk": "fn test_theirs() { 1 }",
    "t/a.test.flow": utf16(`test_data = [1]
count = foreign("m", "count")
def test_one():
    assert_eq(count(), "test_one 1")
test_two = flow(implementation = lambda: assert_eq(count(), "test_two 1"))
def test_err():
    return Err("no")
`),
    "t/a.mocks.ts": utf16(`import { context } from "hark-lang";
let n: number = 0;
export default ({ name }) => ({ functions: { count: () => (console.log("noise"), name + " " + (n += context().attempt)) } });`),
    "t/b.star": '\ufeffdef test_star():\n    pass\nload("pkg.flowmetal.io/prelude/v1", "assert_eq")\n',
  });
  const { tests } = await user.json("test");
  expect(tests.map(({ name, message }) => [name, message])).toEqual([
    ["test_unmocked", expect.stringContaining("service.hk:2: There is no mock for test_link of real")],
    ["test_wrong", "AssertionError: Expected 2, but got 1."],
    ["test_one", null],
    ["test_two", null],
    ["test_err", "Error: no"],
    ["test_star", null],
  ]);
  expect(tests[1].errors[0].trace).toMatchObject([{ file: "service.hk", line: 4 }]);
  expect(user.lines("ran")).toEqual([]);
  expect(await user.hark("test", "t", "-k", "star")).toMatchObject({ code: 0, stderr: "1 passed, 0 failed.\n" });
});

test.each([
  [{}, [], 2, "There are no tests"],
  [{}, ["-k", "x", "gone.hk"], 2, "There is no file or folder gone.hk"],
  [{ "a.hk": "fn test_a() { nope }" }, [], 2, "a.hk:1:15: error"],
  [{ "a.hk": "fn test_a() { 1 }", "a.mocks.ts": "export default (" }, [], 2, "a.mocks.ts:1:"],
  [
    { "a.hk": "fn test_a() { 1 }", "a.mocks.ts": "\nexport default () => nope" },
    [],
    1,
    "a.mocks.ts:2: The mocks could",
  ],
])("mistakes are named: %j %j", async (files, args, status, message) => {
  const { code, stdout, stderr } = await new Workspace(files).hark("test", ...args);
  expect(stdout + stderr).toContain(message);
  expect(code).toBe(status);
});

test("the built package exports the API, and no more", async () => {
  const user = new Workspace({
    "a.mjs": `import { context } from "hark-lang";
      import * as testing from "hark-lang/testing";
      const mocks = { functions: { f: () => context().attempt } };
      const session = await testing.simulate({ source: "import(f, m, 0); fn main() { sleep(9999); f() }", mocks });
      console.log(Object.keys(testing.default).join(), (await session.finish()).result);`,
  });
  mkdirSync(join(user.folder, "node_modules"));
  symlinkSync(ROOT, join(user.folder, "node_modules/hark-lang"));
  expect(await user.launch(process.execPath, ["a.mjs"]).done).toMatchObject({ stdout: "chaos,simulate 1\n" });
});
