import fc from "fast-check";
import { compileSource } from "../../compiler/compile";
import { Codec } from "../../runtime/vm/codec";
import { FormatError } from "../../runtime/vm/errors";
import { Machine } from "../../runtime/vm/machine";
import { Program } from "../../runtime/vm/program";
import { runs } from "./support";

const SOURCES = {
  "a.hk": `fn main() { a = [1.5, "é", 7777777777777777777777, {"k": range(40)}]; f = lambda() { a }; sleep(1); f }`,
  "a.flow": `def main():\n  a = [1.5, b"x", {"k": set([1])}, (len, "".join)]\n  a.append(a)\n  print(1)\n  return a\n`,
};

describe.each(Object.entries(SOURCES))("beside %s", (path, source) => {
  const program = new Program(compileSource(source, { path }).executable);
  const load = (bytes: number[]) =>
    new Codec(program)
      .load([Uint8Array.from(bytes)], async () => undefined)
      .catch((error) => expect(error).toBeInstanceOf(FormatError))
      .then(() => true);
  const byte = fc.oneof(fc.nat(20), fc.nat(255));

  test("arbitrary bytes give a value or a FormatError", () =>
    fc.assert(
      fc.asyncProperty(fc.array(byte, { maxLength: 40 }), (bytes) => load([1, 0, 0, ...bytes])),
      runs(1000),
    ));

  test("so does a continuation with bytes changed, added or lost", async () => {
    const machine = new Machine(program, 0, Machine.begin(program, program.exported("main")!, []));
    while (machine.run(10_000).kind === "fact") machine.answer(0);
    const saved = [...new Codec(program).save(machine.save()).bytes];
    expect(saved.length).toBeGreaterThan(60);
    const splice = (at: number, lost: number, added: number[]) => load(saved.toSpliced(at, lost, ...added));
    await fc.assert(
      fc.asyncProperty(fc.nat(saved.length), fc.nat(3), fc.array(byte, { maxLength: 9 }), splice),
      runs(1500),
    );
  });
});
