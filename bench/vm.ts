import { compileFile } from "../compiler/compile";
import { packageFile } from "../runtime/package-root";
import { Machine } from "../runtime/vm/machine";
import { Program } from "../runtime/vm/program";
import { DEFAULT_SETTINGS } from "../runtime/engine/settings";
import { expectResult, medians, ms, output, type Row, wallTime } from "./measure";

const WORKLOADS = [
  { label: "fib(32)", name: "fib", n: 32, result: 2_178_309 },
  { label: "ten million additions", name: "additions", n: 10_000_000, result: 49_999_995_000_000 },
];

/** The computation alone, on both sides: neither start-up nor compilation counts. */
export function vm(): Row[] {
  const folder = packageFile("bench", "programs");
  const cases = ["compute.hk", "compute.flow"].flatMap((file) => WORKLOADS.map((workload) => ({ file, ...workload })));
  return cases.map(({ file, label, name, n, result }) => {
    const program = new Program(compileFile(`${folder}/${file}`, { root: folder }).executable);
    const inHark = (): void => {
      const machine = new Machine(program, 0, Machine.begin(program, program.exported(name) ?? null, [n]));
      let request;
      // A flow's context asks for its thread's number.
      while ((request = machine.run(DEFAULT_SETTINGS.slice)).kind === "paused" || request.kind === "fact") {
        if (request.kind === "fact") machine.answer(0);
      }
      expectResult(request.kind === "finished" && request.value, result);
    };
    const inPython = (): number => {
      const [value, time] = output("python3", [`${folder}/compute.py`, name, String(n)]).split(" ");
      expectResult(value, result);
      return Number(time);
    };
    const [hark, python] = medians(() => wallTime(inHark), inPython);
    return [
      `${label}, in ${file.endsWith(".hk") ? "Hark" : "Starlark"}`,
      `${ms(hark)}; python3 ${ms(python)}; ratio ${(hark / python).toFixed(2)}`,
    ];
  });
}
