import fc from "fast-check";
import { compileSource } from "../../compiler/compile";
import { loadConfig, loadEnvFile } from "../../compiler/config/load";
import { CompileError } from "../../compiler/diagnostics";
import { verifyExecutable } from "../../runtime/vm/verify";
import { Workspace } from "../support/cli";
import { mutants, oneOf, runs } from "./support";

function expectLocated(read: () => unknown) {
  try {
    read();
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    expect(error.diagnostics.length).toBeGreaterThan(0);
    for (const { line, column = 1, message } of error.diagnostics) {
      expect(Math.min(line!, column)).toBeGreaterThan(0);
      expect(message).not.toMatch(
        /\b(NAME|NUMBER|STRING|BREAK|INDENT|DEDENT|NEWLINE)\b(?!=)|(?<!is )undefined|\[object/,
      );
    }
  }
}

const soupOf = (word: fc.Arbitrary<string>) => fc.array(word, { maxLength: 12 }).map((list) => list.join(" "));
const SPACES = fc.constantFrom("\n", "\n  ", "\n    ", "\n\t", "");

describe.each([
  {
    path: "a.hk",
    words: `fn lambda if else async await for in while use as import true null x main print return try catch finally 1 2.5
      "s" ' " ( ) [ ] { } {} () , ; : . = == ! - + * && < #[pure] #[a(b=1)] #[ /* // \\ é`,
    places: ["@", "fn main(x) { @ }", "fn main(x) { print([@]) }", "import(@);", "#[a(@)]\nfn f() {}"],
    samples: "scope",
    comment: /\/\/.*/g,
  },
  {
    path: "a.flow",
    words: `def lambda if elif else for in while not and or load return break continue pass None x main print foreign flow
      1 0x 2.5 1e "s" b"s" r' ' """ "\\x" ( ) [ ] { } () , ; : . = += == * ** / // - ~ < # \\ é class`,
    places: [
      "@",
      "def main(x):\n  @\n",
      "def f(@): pass",
      "print(@)",
      "x = [@]",
      "x = {@}",
      "load(@)",
      "for @ in []: pass",
    ],
    samples: "starlark",
    comment: /#.*/g,
  },
])("any text in $path compiles or gives located errors", ({ path, words, places, samples, comment }) => {
  const check = (text: string) => expectLocated(() => verifyExecutable(compileSource(text, { path }).executable));
  const word = fc.oneof({ arbitrary: oneOf(words), weight: 9 }, SPACES);

  test("characters", () => fc.assert(fc.property(fc.string({ unit: "binary" }), check), runs(300)));

  test("tokens, in each kind of place", () => {
    const placed = (around: string, text: string) => check(around.split("@").join(text));
    fc.assert(fc.property(fc.constantFrom(...places), soupOf(word), placed), runs(800));
  });

  test("working programs with pieces changed", () =>
    fc.assert(fc.property(mutants(samples, comment, word), check), runs(60)));
});

test("any hark.toml and env file load or give located errors", () => {
  const user = new Workspace();
  const table = oneOf("[project] [instance] [limits] [prices] [pools.a] [pools] [[instance]] [x] #");
  const key = oneOf(`name env hark_file data_dir lambda_timeout lambda_memory schedules upload_triggers secrets threads
    extra_layers s3_access enable_api write_units instance pools a.b __proto__ ""`);
  const value = fc.letrec<{ value: string }>((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      oneOf(`0 -1 1.5 1e99 9999999999999999999 nan true "" "a" "*" "\\u0000" '../x' 2020-01-01 {} {a=1} " [`),
      fc.array(tie("value"), { maxLength: 3 }).map((items) => `[${items.join(", ")}]`),
    ),
  })).value;
  const line = fc.tuple(table, key, value).map(([heading, name, text]) => `${heading}\n${name} = ${text}`);
  const env = soupOf(fc.oneof(oneOf(`A B= =c A=1 export " ' # \\ \${A} é`), SPACES));
  const check = (lines: string[], variables: string) => {
    user.write({ "hark.toml": lines.join("\n"), "hark_env.txt": variables });
    expectLocated(() => loadEnvFile(loadConfig(`${user.folder}/hark.toml`)));
  };
  fc.assert(fc.property(fc.array(line, { maxLength: 2 }), env, check), runs(500));
});
