import {
  ConversionError,
  ConversionToJavaScriptError,
  ConversionToStarlarkError,
  EvalError,
  ResolveError,
  Starlark,
  StarlarkError,
  StarlarkSyntaxError,
} from "../../index";

function thrown(action: () => unknown): any {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(StarlarkError);
    return error;
  }
  throw new Error("Nothing was thrown.");
}

test("globals last from one call to the next", () => {
  const star = new Starlark({ globals: { rate: 2 } });
  star.exec(`
    def scale(items):
        return sorted([rate * n for n in items], key = lambda n: -n)
    first = scale([1, 2])`);
  star.set({ rate: 10 });
  star.exec("second = scale([1, 2])\nrate += 1");
  expect([star.get("first"), star.pop("second"), star.eval("rate")]).toEqual([[4, 2], [20, 10], 11]);
  expect([star.get("second", undefined), star.pop("second", 5)]).toEqual([undefined, 5]);
  expect(thrown(() => star.get("second")).message).toMatch(/no global named "second"/);
  expect(thrown(() => star.eval("second"))).toBeInstanceOf(ResolveError);
  expect(thrown(() => star.exec("first.append(1)")).message).toMatch(/frozen/);
  expect(star.eval("(scale, 'a', 1.0)", { convert: false })).toBe('(<function scale>, "a", 1.0)');
});

test("a failed exec changes no global", () => {
  const star = new Starlark({ globals: { a: 1 } });
  thrown(() => star.exec("a = 2\nb = 3\nfail()"));
  expect([star.get("a"), star.get("b", "none")]).toEqual([1, "none"]);
});

test("values convert both ways, with their sharing and cycles", () => {
  const cyclic: any = { name: "loop" };
  cyclic.items = [cyclic];
  const values = [null, true, 1.5, 2n ** 70n, "é", Uint8Array.of(0, 255), new Set([1]), new Map([[[1, 2], "pair"]])];
  const star = new Starlark({ globals: { values, cyclic } });
  expect(star.eval("' '.join([type(v) for v in values])")).toBe("NoneType bool float int string bytes set dict");
  expect(star.get("values")).toEqual(values);
  const back: any = star.get("cyclic");
  expect(back.items[0]).toBe(back);
  expect(star.eval("(range(2), 2.0, 1 << 53)")).toEqual([[0, 1], 2, 2n ** 53n]);
});

test("what cannot be converted says where it is", () => {
  const star = new Starlark();
  const into = thrown(() => star.set({ fine: 1, bad: { when: [new Date()] } }));
  expect(into).toBeInstanceOf(ConversionToStarlarkError);
  expect(into.message).toBe('Cannot convert bad["when"][0]. Starlark has nothing like a Date.');
  expect(star.get("fine", "unset")).toBe("unset");
  const out = thrown(() => star.eval("[{'f': len}]"));
  expect(out).toBeInstanceOf(ConversionToJavaScriptError);
  expect(out.message).toMatch(/the result\[0\]\["f"\]/);
  const deep = Array.from({ length: 100_000 }).reduce((inner) => [inner], []);
  for (const bad of [deep, Symbol(), new Set([{}])])
    expect(thrown(() => star.set("x", bad))).toBeInstanceOf(ConversionError);
  expect(thrown(() => star.eval("range(1 << 40)"))).toBeInstanceOf(ConversionError);
});

test("each kind of error has its place", () => {
  const star = new Starlark();
  const syntax = thrown(() => star.exec("a = 1\nb = * 2", { filename: "a.star" }));
  expect(syntax).toBeInstanceOf(StarlarkSyntaxError);
  expect(syntax).toMatchObject({ filename: "a.star", line: 2, column: 5 });
  for (const code of ["a = 1", "", "1\n2"]) expect(thrown(() => star.eval(code))).toBeInstanceOf(StarlarkSyntaxError);
  expect(thrown(() => star.eval("x + y")).errors).toMatchObject([{ column: 1 }, { column: 5 }]);
  expect(thrown(() => star.exec('load("a.star", "a")'))).toBeInstanceOf(ResolveError);

  star.exec("def f(n):\r\n  return n + 'a'", { filename: "lib.star" });
  const failure = thrown(() => star.eval("\uFEFFf(1)"));
  expect(failure).toBeInstanceOf(EvalError);
  expect(failure).toMatchObject({ filename: "lib.star", line: 2, column: 12, functionName: "f" });
  expect(failure.backtrace).toMatch(/<expr>:1: in <module>\n {2}lib.star:2: in f\nError: Cannot apply \+/);
});

test("options belong to the instance", () => {
  const cases = {
    allowSet: "a = set()",
    allowGlobalReassign: "a = 1\nfor a in [2]: pass",
    allowRecursion: "def f(n):\n  while n: return f(n - 1)\nf(2)",
  };
  for (const [option, code] of Object.entries(cases)) {
    const [allowing, strict] = [new Starlark({ [option]: true }), new Starlark()];
    expect(() => allowing.exec(code)).not.toThrow();
    expect(thrown(() => strict.exec(code))).toBeInstanceOf(ResolveError);
  }
});

test("print goes to the call's function, or else the instance's", () => {
  const lines: string[] = [];
  const star = new Starlark({ print: (text) => lines.push(`instance ${text}`) });
  star.exec("print(1, 'a')");
  star.eval("print(2)", { print: (text) => lines.push(`call ${text}`) });
  expect(lines).toEqual(["instance 1 a", "call 2"]);
});

test("host functions take copies, can call back in, and their errors are the cause", () => {
  const cause = new RangeError("no");
  const star: Starlark = new Starlark({
    globals: {
      echo: (...args: unknown[]) => args,
      tools: { define: () => star.exec("def inner(): return 7") },
      refuse() {
        throw cause;
      },
      later: () => Promise.reject(cause),
    },
  });
  expect(star.eval("echo(1, [2], k = None)")).toEqual([1, [2], { k: null }]);
  star.eval("tools['define']()");
  expect(star.eval("[1, 2][0] + inner()")).toBe(8);
  expect(thrown(() => star.eval("refuse()"))).toMatchObject({ cause, message: "<expr>:1:7: refuse failed: no" });
  expect(thrown(() => star.eval("later()")).message).toMatch(/promise/);
});

test.each([
  "def f():\n  while True: pass\nf()",
  "def f(): return f()\nf()",
  "[0 for a in range(1 << 40) if False]",
  '"x" * 10000000000',
  "[0] * 10000000000",
  "list(range(1 << 40))",
  "def f():\n  a = 'x'\n  while True: a += a\nf()",
  "def f():\n  a = 3\n  while True: a *= a\nf()",
  "def f():\n  while True: print('x' * 1000)\nf()",
  "('x' * 100000).replace('x', 'y' * 100000)",
  "('{0}' * 100000).format('y' * 100000)",
])("runaway code is stopped: %j", (code) => {
  const star = new Starlark({ allowRecursion: true, maxSteps: 500_000, print: () => undefined });
  expect(thrown(() => star.exec(code)).message).toMatch(/steps|more than|over 256 MB|too large/);
  expect(star.eval("1 + 1")).toBe(2);
});

test("no attribute or key leads to the host", () => {
  const star = new Starlark({ allowSet: true, globals: { host: () => 1, data: { a: 1 } } });
  const targets = ["host", "data", "''", "b''", "[]", "()", "set()", "1", "1.0", "None", "len", "''.join", "lambda: 0"];
  for (const name of ["constructor", "__proto__", "prototype", "toString", "parts", "length", "call", "name", "body"]) {
    for (const target of targets) {
      expect(star.eval(`(hasattr(${target}, "${name}"), getattr(${target}, "${name}", 0))`)).toEqual([false, 0]);
      expect(thrown(() => star.eval(`(${target})["${name}"]`))).toBeInstanceOf(EvalError);
    }
    expect(thrown(() => star.eval(name))).toBeInstanceOf(ResolveError);
    expect(thrown(() => star.eval(`"{${name}}".format()`))).toBeInstanceOf(EvalError);
  }
  for (const name of ["process", "_spawn", "hark", "foreign", "sleep"]) {
    expect(thrown(() => star.eval(name))).toBeInstanceOf(ResolveError);
  }
  const result: any = star.eval("{'__proto__': {'polluted': True}}");
  expect([Object.keys(result), result.polluted]).toEqual([["__proto__"], undefined]);
});
