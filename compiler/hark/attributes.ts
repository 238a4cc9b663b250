import type { ForeignImport } from "../../runtime/vm/executable";
import { didYouMean, type Reporter } from "../reporter";
import type { Item } from "./ast";

const MODES = ["pure", "at_most_once"] as const;

/** What an item's attributes ask for. */
export interface Settings {
  readonly mode: ForeignImport["mode"];
}

export function readAttributes(item: Item, reporter: Reporter): Settings {
  let mode: Settings["mode"] = "step";
  for (const { at, name, arguments: given } of item.attributes) {
    const wanted = MODES.find((known) => known === name);
    if (!wanted) {
      const suggestion = didYouMean(name, MODES) ?? `The attributes are: ${MODES.join(", ")}.`;
      reporter.warning(at, `Unknown attribute${name && ` \`${name}\``} is ignored.`, suggestion);
    } else if (given?.length !== 0) {
      reporter.error(
        at,
        `\`${name}\` takes no arguments.`,
        `Write \`#[${name}]\`, one attribute to a pair of brackets.`,
      );
    } else if (item.kind !== "import") {
      // Hark code is never checkpointed, so a stray `pure` is harmless. A stray `at_most_once` is a broken promise.
      const severity = wanted === "pure" ? "warning" : "error";
      reporter[severity](
        at,
        `\`#[${name}]\` applies only to an import.`,
        "Put it before the `import` that does the work.",
      );
    } else if (mode !== "step" && mode !== wanted) {
      reporter.error(at, "An import cannot be both `pure` and `at_most_once`.", "A pure call may run again. Keep one.");
    } else mode = wanted;
  }
  return { mode };
}
