import { existsSync } from "node:fs";
import { join } from "node:path";
import { CONTEXT, type Project, until } from "./project";

const nested = (depth: number): any => (depth === 0 ? 1 : { hash: ["k", nested(depth - 1)] });

/** What holds in either language, of a module `m` with the same functions in each. */
export function foreignContract(get: () => Project) {
  const call: Project["call"] = (...args) => get().call(...args);

  test.each<[string, any]>([
    ["scalars", [null, true, 0, -7, 1.5, 1e-7, 2 ** 53 - 1, ""]],
    ["big integers", [{ int: "20000000000000" }, { int: `-${"f".repeat(9000)}` }]],
    ["special floats", ["nan", "inf", "-inf", "-0.0", "1e+300"].map((float) => ({ float }))],
    ["odd text", "\ud800 é 😀 \u2028 \0 \r\n"],
    ["__proto__", { hash: ["__proto__", { hash: ["a", 1] }, "toJSON", 2] }],
    ["keys that are not strings", { hash: [2, "a", "2", "b", null, "c", true, "d", 1.5, "e"] }],
    ["the deepest value", nested(500)],
    ["5 MB", "é".repeat(2_500_000)],
  ])("carries %s both ways", async (_name, value) => {
    expect(JSON.stringify(await call("m.echo", [value]))).toBe(JSON.stringify({ kind: "returned", value, output: [] }));
  });

  test.each([
    ["unsupported", [], /^result\.items\[1\] is .*[Ss]et.*Return/],
    ["cyclic", [], /^result\[0\] contains itself/],
    ["echo", [nested(501)], /^result\.k\.k.* is nested more than 500 deep/],
    ["huge", [], /^result\[63\] takes the result over 64 MB/],
  ])("refuses the result of %s", async (name, args, message) => {
    const { error } = await call(`m.${name}`, args);
    expect(error).toEqual({ kind: "UnsupportedValue", message: expect.stringMatching(message), trace: [] });
  });

  test("gives each call its own output and context", async () => {
    const threads = [1, 2, 3];
    const results = await Promise.all(threads.map((thread) => call("m.talk", [], { context: { ...CONTEXT, thread } })));
    expect(results).toEqual(
      threads.map((n) => ({ kind: "returned", value: ["s1", n, 2, "s1/3/7"], output: [`out ${n}`, `é ${n}`] })),
    );
  });

  test("cuts a flood of output", async () => {
    const { output } = await call("m.flood");
    expect(output).toHaveLength(10_001);
    expect(output.at(-1)).toMatch(/output cut/);
    expect((await call("m.echo", [1])).output).toEqual([]);
  });

  test("keeps an error's class, message and frames", async () => {
    const { error } = await call("m.outer");
    expect(error).toMatchObject({ kind: "Declined", message: "no funds" });
    expect(error.trace).toEqual([
      { function: "outer", file: expect.stringMatching(/^src\/m\.(ts|py)$/), line: 3 },
      { function: "inner", file: expect.stringMatching(/^src\/m\.(ts|py)$/), line: 2 },
    ]);
  });

  test("names a missing function", async () => {
    expect((await call("m.absent")).error).toMatchObject({ kind: "ImportError" });
    expect((await call("m.absent")).error.message).toMatch(/absent.*echo/);
  });

  test("makes an exit an error of the call", async () => {
    expect((await call("m.leave")).error.message).toMatch(/exit\(3\)/);
    expect((await call("m.echo", [1])).value).toBe(1);
  });

  test("ends an endless loop, and keeps its output", async () => {
    await call("m.echo", [1]);
    expect(await call("m.spin", [join(get().root, "spun")], { timeout: 1000 })).toEqual({
      kind: "timeout",
      output: ["spinning"],
    });
    expect((await call("m.echo", [1])).value).toBe(1);
  });

  test("gives a call up when the signal aborts", async () => {
    const controller = new AbortController();
    const marker = join(get().root, "aborted");
    const result = call("m.spin", [marker], { signal: controller.signal });
    await until(() => existsSync(marker));
    controller.abort();
    expect((await result).kind).toBe("lost");
    expect((await call("m.echo", [1])).value).toBe(1);
  });
}
