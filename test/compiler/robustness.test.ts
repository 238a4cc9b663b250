import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { compileSource } from "../../compiler/compile";
import { CompileError } from "../../compiler/diagnostics";
import { COMPILER_LIMITS } from "../../compiler/limits";
import { runProgram } from "../support/run";

describe("large programs run", () => {
  const levels = COMPILER_LIMITS.nesting - 2;
  const nest = (open, close) => `${open.repeat(levels)}1${close.repeat(levels)}`;

  test.each([
    ["a 5,000-term sum", `1${" + 1".repeat(4999)}`, "5000"],
    ["1,000 else ifs", `if false { 0 }${" else if false { 0 }".repeat(1000)} else { 7 }`, "7"],
    ["a 10,000-item list", `length([${"1, ".repeat(10_000)}])`, "10000"],
    ["a 1 MB string", `length("${"ab\\n".repeat(400_000)}")`, "1200000"],
    ["the deepest calls", nest("1 + abs(", ")"), String(levels + 1)],
    ["the deepest else ifs", nest("if false { 0 } else if true { 1 + ", "}"), String(levels + 1)],
    ["the deepest hashes", nest('1 + {"k": ', "}.k"), String(levels + 1)],
    ["the deepest lambdas", nest("1 + lambda() {", "}()"), String(levels + 1)],
    ["tail calls past the limit on call depth", "f = lambda(n) { n == 0 || if true { f(n - 1) } }; f(300000)", "true"],
  ])("%s", async (_, body, result) => {
    expect(await runProgram(compileSource(`fn main() { ${body} }`).executable)).toMatchObject({ result });
  });
});

describe("any text compiles or gives located errors", () => {
  function check(text) {
    try {
      compileSource(text);
    } catch (error) {
      if (!(error instanceof CompileError)) throw error;
      expect(error.diagnostics.length).toBeGreaterThan(0);
      for (const { line, column, message } of error.diagnostics) {
        expect(Math.min(line!, column!)).toBeGreaterThan(0);
        expect(message).not.toMatch(/\b(NAME|NUMBER|STRING|BREAK|undefined)\b/);
      }
    }
  }

  const words = `fn lambda if else async await for in while use as import true null x main print return 1 2.5 "s" ' "
    ( ) [ ] { } {} () , ; : . = == ! - + * && < #[pure] #[a(b=1)] #[ /* // \\ é`.split(/\s+/);
  const word = fc.constantFrom(...words, "\n");
  const soup = fc.array(word, { maxLength: 12 }).map((list) => list.join(" "));
  const settings = { seed: 20, numRuns: 600 };

  test("characters", () => fc.assert(fc.property(fc.string({ unit: "binary" }), check), settings));

  test("tokens, in each kind of place", () => {
    const place = fc.constantFrom(
      "@",
      "fn main(x) { @ }",
      "fn main(x) { print([@]) }",
      "import(@);",
      "#[a(@)]\nfn f() {}",
    );
    fc.assert(
      fc.property(place, soup, (around, text) => check(around.split("@").join(text))),
      { ...settings, numRuns: 3000 },
    );
  });

  test("working programs with one piece changed", () => {
    const folder = join(__dirname, "../language/scope");
    const programs = readdirSync(folder).map((name) =>
      readFileSync(join(folder, name), "utf8")
        .replace(/\/\/.*/g, "")
        .split(/\b| /),
    );
    const mutate = (pieces, at, text) => check(pieces.with(at % pieces.length, text).join(" "));
    fc.assert(fc.property(fc.constantFrom(...programs), fc.nat(), word, mutate), { ...settings, numRuns: 150 });
  });
});
