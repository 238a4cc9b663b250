import type { ForeignImport } from "../../runtime/vm/executable";
import { didYouMean, type Position, type Reporter } from "../reporter";
import type { Attribute, Item } from "./ast";

const MODES = ["pure", "at_most_once"] as const;

const KNOWN = [...MODES, "pool"];

/** See wrappers.ts. */
export interface Wrapping {
  readonly at: Position;
  readonly pool: string;
}

/** What an item's attributes ask for. */
export interface Settings {
  readonly mode: ForeignImport["mode"];
  readonly wrapping?: Wrapping;
}

export function readAttributes(item: Item, reporter: Reporter): Settings {
  let mode: Settings["mode"] = "step";
  let wrapping: Wrapping | undefined;
  for (const attribute of item.attributes) {
    const { at, name, arguments: given } = attribute;
    const wanted = MODES.find((known) => known === name);
    if (name === "pool") {
      wrapping = readPool(attribute, reporter);
    } else if (!wanted) {
      const suggestion = didYouMean(name, KNOWN) ?? `The attributes are: ${KNOWN.join(", ")}.`;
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
  return { mode, wrapping };
}

function readPool({ at, arguments: given }: Attribute, reporter: Reporter): Wrapping | undefined {
  const only = given?.length === 1 && !given[0].name ? given[0].value : undefined;
  if (only?.kind === "literal" && typeof only.value === "string" && only.value) return { at, pool: only.value };
  return void reporter.error(at, "`pool` takes the name of a pool, in quotes.", 'Write it as `#[pool("big")]`.');
}
