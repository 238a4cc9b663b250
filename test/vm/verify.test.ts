import { readdirSync } from "node:fs";
import { join } from "node:path";
import { compileFile, compileSource } from "../../compiler/compile";
import { FormatError } from "../../runtime/vm/errors";
import { Op } from "../../runtime/vm/opcodes";
import { verifyExecutable } from "../../runtime/vm/verify";

const examples = join(__dirname, "../../examples");
const copy = (value) => JSON.parse(JSON.stringify(value));

test("what the compiler makes passes", () => {
  const all = readdirSync(examples, { recursive: true, encoding: "utf8" }).filter((path) =>
    /service\.(hk|flow)$/.test(path),
  );
  expect(all.length).toBeGreaterThan(5);
  for (const path of all.map((each) => join(examples, each))) {
    const executable = copy(compileFile(path, { root: join(path, "..") }).executable);
    expect(verifyExecutable(executable)).toBe(executable);
  }
});

test.each<[string, (executable: any) => unknown]>([
  ["a constant that is not there", ({ functions }) => functions[0].code.unshift(Op.Const, 99)],
  ["a jump into an operand", ({ functions }) => functions[0].code.unshift(Op.Jump, 1)],
  ["a huge count", ({ functions }) => functions[0].code.unshift(Op.List, 1_000_000)],
  ["an unknown instruction", ({ functions }) => functions[0].code.unshift(999)],
  ["code that runs off its end", ({ functions }) => functions[0].code.push(Op.Pop)],
  ["more parameters than slots", ({ functions }) => (functions[0].parameters = 1_000_000)],
  ["a name for an index", ({ constants }) => constants.push({ function: "constructor" })],
  ["a constant of two kinds", ({ constants }) => constants.push({ int: "1", function: "length" })],
  ["a table that is no list", (executable) => (executable.imports = { length: 0 })],
])("%s is refused", (_, damage) => {
  const executable = copy(compileSource("fn main() { 1 }").executable);
  damage(executable);
  expect(() => verifyExecutable(executable)).toThrow(FormatError);
});
