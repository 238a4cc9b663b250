/** The rules of syntax that the grammar leaves out, because a plain mismatch would not explain them. */
import type { Reporter } from "../reporter";
import type { Argument, Expression, Parameter } from "./ast";

export function checkParameters(parameters: readonly Parameter[], reporter: Reporter): void {
  const names = new Set<string>();
  let [stars, optional] = [0, false];
  parameters.forEach((parameter, index) => {
    const { at, name } = parameter;
    if (stars === 2) reporter.error(at, "No parameter can follow the one with `**`.");
    else if (stars === 1 && parameter.stars === 1) reporter.error(at, "Only one parameter can have `*`.");
    else if (names.has(name)) reporter.error(at, `There are two parameters named \`${name}\`.`);
    else if (parameter.stars > 0 && parameter.default) reporter.error(at, "This parameter cannot have a default.");
    else if (!name && parameters[index + 1]?.stars !== 0) reporter.error(at, "A bare `*` needs a parameter after it.");
    else if (stars === 0 && parameter.stars === 0 && optional && !parameter.default) {
      reporter.error(at, `\`${name}\` has no default, but follows a parameter that has.`, "Move it before that one.");
    }
    names.add(name);
    stars = Math.max(stars, parameter.stars);
    optional ||= parameter.default !== undefined;
  });
}

/** In the order in which they must come. */
const ARGUMENT_KINDS = ["a positional argument", "a keyword argument", "`*` argument", "`**` argument"];

export function checkArguments(args: readonly Argument[], reporter: Reporter): void {
  const names = new Set<string>();
  let latest = 0;
  for (const { at, name, stars } of args) {
    const kind = stars > 0 ? stars + 1 : Number(name !== undefined);
    if (kind < latest || (kind === latest && stars > 0)) {
      const order = "The order is positional arguments, keyword arguments, one `*` and one `**`.";
      reporter.error(at, `This argument cannot follow ${latest > 1 ? "the " : ""}${ARGUMENT_KINDS[latest]}.`, order);
    } else if (name && names.has(name)) reporter.error(at, `The call has multiple values for \`${name}\`.`);
    if (name) names.add(name);
    latest = Math.max(latest, kind);
  }
}

/** `single` is for `+=` and its like. */
export function checkTarget(target: Expression, reporter: Reporter, single = false): void {
  if ((target.kind === "list" || target.kind === "tuple") && !single) {
    for (const item of target.items) checkTarget(item, reporter);
  } else if (!["name", "index", "dot"].includes(target.kind)) {
    reporter.error(target.at, "This cannot be assigned to.", "Assign to a name, an item `x[i]` or a field `x.name`.");
  }
}
