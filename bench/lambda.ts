import { statSync } from "node:fs";
import { packageFile } from "../runtime/package-root";
import { medians, ms, output, type Row, wallTime } from "./measure";

export function lambda(): Row[] {
  const bundle = packageFile("dist", "lambda", "index.js");
  const load =
    (...args: string[]) =>
    (): number =>
      wallTime(() => output(process.execPath, args));
  const [loaded, empty] = medians(load(bundle), load("-e", "0"));
  return [
    ["bundle size", `${(statSync(bundle).size / 1e6).toFixed(2)} MB`],
    ["bundle load time", `${ms(loaded - empty)} more than an empty Node process`],
  ];
}
