import { type ImportUse, type Project, shownPath } from "../project";
import type { Reporter } from "../reporter";
import type { ImportItem } from "./ast";

/** Decides which language an import is in. A Python module may be installed anywhere, so only running finds it. */
export function locateImport(item: ImportItem, project: Project, reporter: Reporter): ImportUse {
  const { marker, module, foreignName } = item;
  const use = { module: module.name, name: foreignName, at: reporter.place(item.at) };
  if (marker && marker.name !== "js") {
    if (marker.name !== "python") {
      reporter.error(
        marker.at,
        `Unknown language \`:${marker.name}\`.`,
        "Write `:python`, or `:js` for JavaScript and TypeScript.",
      );
    }
    return { ...use, language: "python" };
  }
  const file = project.findJavaScript(module.name);
  if (marker && !file) {
    const stem = module.name.replaceAll(".", "/");
    const suggestion = `Create ${stem}.ts, .js or .mjs, or an index file in ${stem}/, under ${project.root}.`;
    reporter.error(module.at, `There is no JavaScript module \`${module.name}\`.`, suggestion);
  }
  if (!file) return { ...use, language: "python" };
  const rival = marker ? undefined : project.findPython(module.name);
  if (rival) {
    reporter.error(
      module.at,
      `\`${module.name}\` could be ${shownPath(file)} or ${shownPath(rival)}.`,
      `Write \`:js ${module.name}\` or \`:python ${module.name}\`.`,
    );
  }
  return { ...use, language: "js", file };
}
