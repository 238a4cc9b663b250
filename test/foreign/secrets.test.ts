import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { redact } from "../../runtime/foreign/secrets/redaction";
import { Spellings } from "../../runtime/foreign/secrets/spellings";
import { API_KEY, CARELESS_FILES, expectNoSecret, PASSWORD, runCareless } from "../support/careless";
import { ROOT, Workspace } from "../support/cli";

describe("on local workers", () => {
  const files = CARELESS_FILES.map((file) => [file, readFileSync(join(ROOT, "test/deployed/project", file))]);
  const project = {
    ...Object.fromEntries(files),
    "hark.toml": "",
    "hark_env.txt": `\ufeffPROD_API_KEY=${API_KEY}\r\n`,
  };

  test.each(["threads", "processes"])("with %s, no value is in the database or the output", async (concurrency) => {
    const workspace = new Workspace(project, { DB_PASSWORD: PASSWORD });
    const { later } = await runCareless(async (url) => {
      const { stdout, stderr } = await workspace.hark("secrets.hk", "-f", "careless", url, "-c", concurrency, "--json");
      expectNoSecret([stdout, stderr]);
      return JSON.parse(stdout);
    });
    expect(later).toEqual(Array(2).fill("<secret /db/password>"));
    const data = readdirSync(join(workspace.folder, ".hark"), { recursive: true, withFileTypes: true });
    expectNoSecret(data.filter((each) => each.isFile()).map((each) => readFileSync(join(each.parentPath, each.name))));
  });
});

describe("redaction", () => {
  const base64 = (text: string, encoding: BufferEncoding = "base64") => Buffer.from(text).toString(encoding);
  const LONG = Array.from({ length: 700 }, (_, n) => `k${n * 7919}/+`).join("");
  const PEM = "-----BEGIN KEY-----\nMIIEvQIBADANBgkqhkiG9w0B\nAQEFAASCBKcwggSjAgEAAoIB\n-----END KEY-----\n";
  const X = "<secret x>";

  /** The secret, a text, and what is left of that in a returned value and, if that differs, in a message. */
  const CASES: [string, string, string, string?][] = [
    ["hunter2", "a hunter2hunter2 b Hunter2", "a HANDLEHANDLE b Hunter2", `a ${X}${X} b Hunter2`],
    ["e", "hello", "hHANDLEllo", `h${X}llo`],
    ["a.b*c$&", "a.b*c$& axbbc", "HANDLE axbbc", `${X} axbbc`],
    ["token\n", "[token]", `[${X}]`],
    ["a/b=c+d", String.raw`"a\/b\u003dc\u002Bd"`, `"${X}"`],
    ['a"b\\c\n', JSON.stringify(JSON.stringify('a"b\\c\n')), `"\\"${X}\\""`],
    ["a b/é", "a+b%2f%C3%A9 a%20b/%c3%a9 a%2520b%252F%25C3%25A9", `${X} ${X} ${X}`],
    ["é😀'z", String.raw`\xe9\U0001f600\'z \xc3\xa9\xf0\x9f\x98\x80'z \u00e9\ud83d\ude00'z`, `${X} ${X} ${X}`],
    ["a<b&'c", "a&lt;b&amp;&#39;c a&#x3C;b&amp;&#x27;c", `${X} ${X}`],
    ["hunter2", base64("hunter2"), X],
    ["hunter2", base64("u:hunter2"), `dTp${X}`],
    ["hunter2", base64("bob:hunter2!"), `Ym9iOm${X}Ih`],
    ["???>>>???", `${base64("???>>>???", "base64url")} ${encodeURIComponent(base64("???>>>???"))}`, `${X} ${X}`],
    [LONG, `(${encodeURIComponent(LONG)}) (${base64(LONG)})`, `(${X}) (${X})`],
    [LONG, `cut: ${LONG.slice(0, 300)}`, `cut: ${LONG.slice(0, 300)}`, `cut: ${X}`],
    [PEM, `key ${PEM}.`, "key HANDLE.", `key ${X}.`],
    [PEM, "bad MIIEvQIBADANBgkqhkiG9w0B", "bad MIIEvQIBADANBgkqhkiG9w0B", `bad ${X}`],
  ];

  const resultsWith = (inValue: string, text: string): any[] => {
    const output = text.split("\n");
    const error = { kind: text, message: text, trace: [{ function: text, file: text, line: 1 }] };
    return [
      { kind: "returned", value: [1, { int: "e" }, { hash: [inValue, [inValue]] }], output },
      { kind: "raised", error, output },
      { kind: "timeout", output: [] },
      { kind: "timeout", output },
      { kind: "lost", cause: text },
    ];
  };
  const given = CASES.map(([secret, text]) => [secret, resultsWith(text, text)] as const);

  let inPython: unknown[];
  beforeAll(() => {
    const script = `import json, sys
from hark_lambda.redaction import Revealed, redact
from hark_lambda.spellings import Spellings
cases = json.load(sys.stdin.buffer)
for secret, results in cases:
    secrets = [Revealed("x", Spellings(secret), "HANDLE")]
    for result in results:
        redact(result, secrets)
print(json.dumps([results for _, results in cases]))`;
    const options = { cwd: join(ROOT, "runtime/aws/python"), input: JSON.stringify(given) };
    inPython = JSON.parse(execFileSync(process.env.HARK_PYTHON ?? "python3", ["-Bc", script], options).toString());
  });

  test.each(CASES.map((_, index) => index))("case %d is the same in both languages", (index) => {
    const [secret, , inValue, inMessage = inValue] = CASES[index];
    const secrets = [{ name: "x", spellings: new Spellings(secret), handle: "HANDLE" }];
    expect(given[index][1].map((result) => redact(result, secrets))).toEqual(resultsWith(inValue, inMessage));
    expect(inPython[index]).toEqual(resultsWith(inValue, inMessage));
  });

  test("secrets that overlap leave nothing of either", () => {
    const secrets = ["abcdef", "cd", "efghij"].map((name) => ({ name: name[0], spellings: new Spellings(name) }));
    expect(redact({ kind: "lost", cause: "1abcdefghij2cd" }, secrets)).toHaveProperty(
      "cause",
      "1<secret a>2<secret c>",
    );
  });
});
