/** Finds Python imports that the deployed function could not have. None of the user's code is run to find out. */
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { ProjectBuild } from "../compiler/build";
import type { Diagnostic } from "../compiler/diagnostics";
import { Project } from "../compiler/project";
import { findPython } from "../runtime/foreign/python-runner";
import type { PythonSettings } from "./props";

/** What Lambda's Python has, and this machine's standard library may lack. */
const ALSO_ON_LAMBDA = ["boto3", "botocore", "hark_lang", "tomllib"];

export function missingPython(
  { root, imports }: ProjectBuild,
  python: PythonSettings,
  hasLayers: boolean,
): Diagnostic[] {
  if (python.package) return [];
  const project = new Project(root, python.source);
  const outside = imports.filter(({ language, module }) => language === "python" && !project.findPython(module));
  const library = outside.length > 0 && standardLibrary(root);
  if (!library) return [];

  const hasPackages = hasLayers || existsSync(resolve(root, python.requirements));
  return outside.flatMap(({ module, at }): Diagnostic[] => {
    const [top] = module.split(".");
    const isOwn = [".", python.source].some((folder) => existsSync(resolve(root, folder, top)));
    if (library.includes(top) || (hasPackages && !isOwn)) return [];
    const message = `The project has no module ${module}, in JavaScript or in Python.`;
    const suggestion = `Check the name. If it comes from a Python package, list that in ${python.requirements}.`;
    return [{ severity: "error", ...at, message, suggestion }];
  });
}

/** Undefined if there is no Python here to ask. */
function standardLibrary(root: string): string[] | undefined {
  const python = findPython(root, process.env);
  if (!python) return undefined;
  const script = "import sys; print(*sys.stdlib_module_names)";
  const { status, stdout } = spawnSync(python, ["-I", "-c", script], { encoding: "utf8" });
  return status === 0 ? [...stdout.split(/\s/), ...ALSO_ON_LAMBDA] : undefined;
}
