import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileSource } from "../../compiler/compile";
import { loadLibrary, parseLibrary, publicPart } from "../../compiler/hark/library";
import { Diagnostics } from "../../compiler/reporter";
import { BUILTINS } from "../../runtime/vm/builtins";
import { HarkError } from "../../runtime/vm/errors";
import { Hash } from "../../runtime/vm/hash";
import { List } from "../../runtime/vm/list";
import { Float, Future } from "../../runtime/vm/values";

const names = [...publicPart(loadLibrary(new Diagnostics())).keys()];
const doc = (name) => readFileSync(join(__dirname, "../../docs", name), "utf8");

test("the reference has a row for every public name, and for no other", () => {
  const firstCells = doc("library.md")
    .match(/^\| `.*?\|/gm)!
    .join();
  const documented = new Set(Array.from(firstCells.matchAll(/`(\w+)\(/g), ([, name]) => name));
  expect([...documented].sort()).toEqual(names.toSorted());
});

test("the examples in the language's manual compile", () => {
  const examples = Array.from(doc("language.md").matchAll(/```hark\n([^]*?)```/g), ([, text]) => text);
  expect(examples.length).toBeGreaterThan(0);
  for (const text of examples) expect(compileSource(text).warnings).toEqual([]);
});

test("the whole library links, and defines no name twice", () => {
  expect(compileSource(`fn main() { [${names.join(", ")}] }`).warnings).toEqual([]);
  const all = [...BUILTINS.keys(), ...parseLibrary().flatMap(({ items }) => items.map(({ name }) => name))];
  expect(new Set(all).size).toBe(all.length);
});

test("whatever its arguments, a builtin gives a value or a program's error", () => {
  const floats = [-0.5, 1e300, NaN, Infinity].map((value) => new Float(value));
  const lists = [List.EMPTY, List.from([1, "a", null]), List.from([List.from([1, 2])])];
  const samples = [
    null,
    true,
    0,
    -1,
    2,
    10n ** 30n,
    -(10n ** 400n),
    "",
    "{}😀",
    ...floats,
    ...lists,
    Hash.of({ a: 1 }),
    new Future(1),
  ];
  const tuples = (count) =>
    count === 0 ? [[]] : tuples(count - 1).flatMap((args) => samples.map((last) => [...args, last]));
  const faults: string[] = [];
  for (const builtin of names.flatMap((name) => BUILTINS.get(name) ?? [])) {
    for (let count = builtin.minArguments; count <= Math.min(builtin.maxArguments, 3); count++) {
      for (const args of tuples(count)) {
        try {
          const result = builtin.run(args);
          const malformed = typeof result === "number" && (!Number.isSafeInteger(result) || Object.is(result, -0));
          if (result === undefined || malformed) faults.push(`${builtin.name} gave ${result}`);
        } catch (error) {
          if (!(error instanceof HarkError)) faults.push(`${builtin.name}: ${error}`);
        }
      }
    }
  }
  expect([...new Set(faults)]).toEqual([]);
});
