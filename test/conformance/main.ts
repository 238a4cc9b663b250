/** `npm run conformance -- DIR`: runs every .star file under DIR, plainly and with a save after each instruction. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { decodeText } from "../../compiler/source-text";
import { judge, splitCases } from "./suite";

async function main(folder: string | undefined): Promise<number> {
  const root = resolve(process.env.INIT_CWD ?? ".", folder ?? "");
  const all = folder && existsSync(root) ? readdirSync(root, { recursive: true, encoding: "utf8" }) : [];
  const paths = all.filter((path) => /\.(star|sky|bzl)$/.test(path)).sort();
  if (paths.length === 0) {
    console.error("Name a folder that has .star files: npm run conformance -- DIR");
    return 2;
  }
  const counts = { passed: 0, failed: 0 };
  for (const path of paths) {
    for (const each of splitCases(decodeText(readFileSync(join(root, path)), path))) {
      const plain = await judge(each, false);
      const problem = plain ?? (await judge(each, true));
      counts[problem ? "failed" : "passed"]++;
      if (problem) console.log(`${path}:${problem}${plain ? "" : " (only when it is saved and restored)"}`);
    }
  }
  console.log(`conformance: ${counts.passed} passed, ${counts.failed} failed`);
  return Number(counts.failed > 0);
}

main(process.argv[2]).then((status) => (process.exitCode = status));
