import { formatDiagnostic } from "../../compiler/diagnostics";
import { decodeText } from "../../compiler/source-text";
import { nearest } from "../../compiler/suggest";

describe("decodeText", () => {
  const clean = 'fn main() {\n  "é😀"\n}\n';
  const littleEndian = (text) => Buffer.from(text, "utf16le");

  test.each([
    ["UTF-8 with a mark", Buffer.from(`\uFEFF${clean}`)],
    ["CRLF", Buffer.from(clean.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(clean.replaceAll("\n", "\r"))],
    ["UTF-16LE", littleEndian(clean)],
    ["UTF-16LE with a mark", littleEndian(`\uFEFF${clean}`)],
    ["UTF-16BE", littleEndian(clean).swap16()],
    ["UTF-16BE with a mark", littleEndian(`\uFEFF${clean}`).swap16()],
  ])("reads %s", (_, bytes) => expect(decodeText(bytes, "a.hk")).toBe(clean));

  test("reads an empty file", () => expect(decodeText(Buffer.alloc(0), "a.hk")).toBe(""));

  test("points at the first invalid byte", () => {
    const decode = () => decodeText(Buffer.from("one\r\ncafé au lait", "latin1"), "a.hk");
    expect(decode).toThrow(/^a\.hk:2:4: error: [^]*Save the file as UTF-8/);
  });
});

describe("formatDiagnostic", () => {
  const format = (sourceLine, column) =>
    formatDiagnostic({
      severity: "error",
      message: "Bad.",
      file: "a.hk",
      line: 3,
      column,
      sourceLine,
      suggestion: "Fix.",
    });

  test("shows the place, the line, a caret and the suggestion", () => {
    expect(format("x = y", 5)).toBe("a.hk:3:5: error: Bad.\n    x = y\n        ^\n  Fix.");
  });

  test.each([
    ["tabs and control characters", "\t\x1b[2J\u202e@", 7],
    ["a long line", `${"a".repeat(5000)}@${"b".repeat(5000)}`, 5001],
  ])("keeps the caret in place after %s", (_, sourceLine, column) => {
    const [, shown, caret] = format(sourceLine, column).split("\n");
    expect(shown[caret.indexOf("^")]).toBe("@");
    expect(shown).toMatch(/^[ -~]{1,140}$/);
  });
});

test("nearest suggests only what is close", () => {
  expect(nearest("lenght", ["left", "length"])).toBe("length");
  expect(nearest("DATA_DIR", ["data_dir"])).toBe("data_dir");
  expect(nearest("banana", ["length"])).toBeUndefined();
  expect(nearest("x", ["y"])).toBeUndefined();
});
