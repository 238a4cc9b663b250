import { compileSource } from "../../compiler/compile";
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
