import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { compileFile, compileSource, describeAst, disassemble, listTokens } from "../../compiler/compile";
import { COMPILER_LIMITS } from "../../compiler/limits";

let root;
beforeEach(() => (root = mkdtempSync(join(tmpdir(), "hark-compile-"))));
afterEach(() => rmSync(root, { recursive: true }));

function compile(files, options = {}) {
  for (const [path, text] of Object.entries<string>(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return compileFile(join(root, "app/main.hk"), { root, ...options });
}

describe("imports", () => {
  test.each(["src/video.ts", "src/video.js", "src/video.mjs", "src/video/index.ts"])("%s is JavaScript", (file) => {
    const { imports, probes } = compile({ "app/main.hk": "\nimport(cut, src.video, 1);", [file]: "" });
    expect(imports).toMatchObject([
      { language: "js", module: "src.video", name: "cut", file: join(root, file), at: { line: 2 } },
    ]);
    expect(probes).toContainEqual({ path: join(root, file), exists: true });
    expect(probes).toContainEqual({ path: join(root, "src/video.py"), exists: false });
  });

  test("anything else is Python, until a JavaScript file appears", () => {
    const { imports, probes } = compile({ "app/main.hk": "import(cos, math, 1);" });
    expect(imports).toMatchObject([{ language: "python", module: "math" }]);
    expect(probes).toContainEqual({ path: join(root, "math.ts"), exists: false });
  });

  test("a module in both languages needs a marker", () => {
    const files = { "video.ts": "", "py/video/__init__.py": "" };
    const ambiguous = () => compile({ ...files, "app/main.hk": "import(cut, video, 1);" }, { pythonSource: "py" });
    expect(ambiguous).toThrow("Say which, with `:js` or `:python`.");
    const { executable } = compile({
      "app/main.hk": "#[pure]\nimport(cut, :js video, 1);\n#[at_most_once]\nimport(cut, :python video, 1, slow);",
    });
    expect(executable.imports).toEqual([
      { language: "js", module: "video", name: "cut", mode: "pure" },
      { language: "python", module: "video", name: "cut", mode: "at_most_once" },
    ]);
    expect(executable.exports.map(([name]) => name)).toEqual(["cut", "slow"]);
  });
});

describe("files", () => {
  test("each is read once, and only the main one exports", () => {
    const { executable, inputs } = compile({
      "app/main.hk": 'use "../a.hk" as a; use "../b.hk" as b; fn main() { a.f() }',
      "a.hk": 'use "b.hk" as b; fn f() { b.g() }',
      "b.hk": Buffer.from("\uFEFFfn g() {\r\n1 }", "utf16le"),
    });
    expect(inputs).toEqual(["app/main.hk", "a.hk", "b.hk"].map((path) => join(root, path)));
    expect(executable.files.map(({ path }) => path)).toEqual(["main.hk", "../a.hk", "../b.hk"]);
    expect(executable.exports.map(([name]) => name)).toEqual(["main"]);
  });

  test("a cycle is reported where it closes", () => {
    const files = { "app/main.hk": 'use "a.hk" as a;', "app/a.hk": '\nuse "main.hk" as main;' };
    expect(() => compile(files)).toThrow("a.hk:2:5: error: This `use` makes a cycle: main.hk -> a.hk -> main.hk.");
  });

  test("a missing main file is a compile error", () => {
    expect(() => compile({})).toThrow("error: There is no file");
  });

  test("their number is limited", () => {
    const chain = Array.from({ length: COMPILER_LIMITS.files }, (_, n) => [
      `app/${n}.hk`,
      `use "${n + 1}.hk" as next;`,
    ]);
    expect(() => compile({ "app/main.hk": 'use "0.hk" as next;', ...Object.fromEntries(chain) })).toThrow(
      "more than 500 files",
    );
  });
});

test("only the library code that a program uses is linked", () => {
  const names = (body) => compileSource(`fn main() { ${body} }`).executable.functions.map(({ name }) => name);
  expect(names("length([])")).toEqual(["main"]);
  expect(names("map(abs, [])")).toContain("map");
  expect(names("map(abs, [])")).not.toContain("filter");
});

test("a report is cut off at its limit", () => {
  const compileMany = () => compileSource(`fn main() { ${"unknown;".repeat(100)} }`);
  expect(compileMany).toThrow(expect.objectContaining({ diagnostics: Array(25).fill(expect.anything()) }));
});

test("the tokens, the tree and the instructions can be listed", () => {
  const text = "fn f(x) {\n  g(x + 1)\n}\nfn g(y) { y }";
  const { executable } = compile({ "app/main.hk": text });
  expect(listTokens("fn f(1);")).toBe(
    "FN         : fn\nID         : f\n(          :\nNUMBER     : 1\n)          :\nTERM       : ;",
  );
  expect(listTokens("a /* b")).toBe("ID         : a");
  const ast = describeAst(join(root, "app/main.hk"));
  expect(ast.text).toContain("fn f(x)  (line 1)\n  call\n    name g\n    +\n      name x\n      1\n");
  expect(ast.json).toMatchObject([{ kind: "function", name: "f" }, { name: "g" }]);
  expect(disassemble(executable)).toMatch(
    /^fn f\(x\) {2}main.hk:1\n.*Const.*fn g\n.*L2.*Load.*x\n[^]*TailCall +1\n.*Return/,
  );
});
