import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";

/** `FUZZ=50` runs fifty times the cases, and `SEED=7` other ones. */
export const runs = (count: number) => ({
  seed: Number(process.env.SEED ?? 20),
  numRuns: count * Number(process.env.FUZZ ?? 1),
});

jest.setTimeout(120_000 * Number(process.env.FUZZ ?? 1));

export const oneOf = (words: string) => fc.constantFrom(...words.trim().split(/\s+/));

/** The programs in a folder of test/language, each with up to three pieces replaced. */
export function mutants(folder: string, comment: RegExp, word: fc.Arbitrary<string>) {
  const path = join(__dirname, "../language", folder);
  const programs = readdirSync(path, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) =>
      readFileSync(join(path, name), "utf8")
        .replace(comment, "")
        .split(/\b|(?=[\s()[\]{}])/),
    );
  const changes = fc.array(fc.tuple(fc.nat(), word), { minLength: 1, maxLength: 3 });
  return fc
    .tuple(fc.constantFrom(...programs), changes)
    .map(([pieces, made]) => made.reduce((all, [at, text]) => all.with(at % all.length, text), pieces).join(""));
}

/** Some JSON with one part, however deep, replaced. */
export function altered(json: unknown, part: fc.Arbitrary<unknown> = fc.jsonValue({ maxDepth: 1 })) {
  const pathsIn = (value: any, path: string[]): string[][] =>
    Object.keys(typeof value === "object" && value ? value : {}).flatMap((key) => [
      [...path, key],
      ...pathsIn(value[key], [...path, key]),
    ]);
  const paths = pathsIn(json, []);
  return fc.tuple(fc.nat(paths.length - 1), part).map(([index, value]) => {
    const copy = JSON.parse(JSON.stringify(json));
    paths[index].slice(0, -1).reduce((inner, key) => inner[key], copy)[paths[index].at(-1)!] = value;
    return copy;
  });
}
