/** The indentation pass. */
import { COMPILER_LIMITS } from "../limits";
import { counted, type Reporter } from "../reporter";
import type { Token } from "../scanning";
import type { Line } from "./scanner";

/** A line, with those that are indented under it. */
export interface Outline {
  readonly tokens: readonly Token[];
  readonly children: Outline[];
}

/** Indentation is compared as text, so no width of a tab is assumed. `margin` is that of the top level. */
export function outline(lines: readonly Line[], margin: string, reporter: Reporter): Outline[] {
  const levels: { indentation: string; siblings: Outline[] }[] = [{ indentation: margin, siblings: [] }];
  for (const { indentation, tokens } of lines) {
    const current = levels.at(-1)!;
    const level = levels.findIndex((each) => each.indentation === indentation);
    const parent = current.siblings.at(-1);
    if (level >= 0) {
      levels.length = level + 1;
    } else if (!indentation.startsWith(current.indentation)) {
      if (!current.indentation.startsWith(indentation)) {
        reporter.fatal(tokens[0], "This indentation mixes tabs and spaces.", "Indent as the lines above do.");
      }
      reporter.fatal(tokens[0], "This indentation matches no block above.", "Line it up with the block that it is in.");
    } else if (!parent) {
      reporter.fatal(tokens[0], "The first line is indented.", "Move it to the margin.");
    } else if (levels.push({ indentation, siblings: parent.children }) > COMPILER_LIMITS.nesting) {
      const message = `This is nested more than ${counted(COMPILER_LIMITS.nesting, "level")} deep.`;
      reporter.fatal(tokens[0], message, "Move the inner parts into functions.");
    }
    levels.at(-1)!.siblings.push({ tokens, children: [] });
  }
  return levels[0].siblings;
}
