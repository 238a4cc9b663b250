import { cpSync } from "node:fs";
import { userInfo } from "node:os";
import { until, Workspace } from "../support/cli";
import { flowExamples, FLOWS } from "./flow-outputs";

test.concurrent.each(flowExamples(userInfo().username))("%s", async (file, _, output) => {
  const workspace = new Workspace();
  cpSync(FLOWS, workspace.folder, { recursive: true });
  const { code, stdout } = await workspace.hark("run", file);
  expect({ code, stdout: stdout.trimEnd() }).toEqual({ code: 0, stdout: expect.stringMatching(output) });
});

test("the starter flow runs, and the tools read it", async () => {
  const workspace = new Workspace();
  await workspace.hark("init", "--flow");
  const [run, asm, ast, check] = await Promise.all(["run", "asm", "ast", "check"].map((name) => workspace.hark(name)));
  expect(run).toMatchObject({ code: 0, stdout: "Hello, world! Hello, workflows!\n" });
  expect(asm.stdout).toMatch(/fn _welcome\(fctx\) {2}service.flow:3\n +L4 +0 +LoadFree +0 +greet/);
  expect(ast.stdout).toContain("def _welcome (line 3)\n  parameters: fctx");
  expect(check.code).toBe(0);
});

test("a flow that is killed is resumed, and its failure is traced through its files", async () => {
  const workspace = new Workspace({
    "main.flow":
      'load("lib/last.star", "last")\nrows = [1]\nprint("before")\nsleep(1)\nunwrap(flow(lambda: last(rows))())\n',
    "lib/last.star": Buffer.from("\ufeffdef last(rows):\r\n\treturn rows[5]\r\n", "utf16le"),
  });
  const first = workspace.start("run", "main.flow");
  await until(() => first.printed.stdout);
  first.child.kill("SIGKILL");
  await first.done;
  const { output, errors } = await workspace.json("resume");
  expect(output.map(({ text }) => text)).toEqual(["before"]);
  expect(errors[0].trace.map(({ file, line }) => `${file}:${line}`)).toEqual([
    "main.flow:5",
    "main.flow:5",
    "lib/last.star:2",
  ]);
});
