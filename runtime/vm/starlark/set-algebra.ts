import { StarSet } from "./tables";

export type SetOperator = "|" | "&" | "-" | "^";

/** Changes `target`, and gives it. */
export function updateSet(operator: SetOperator, target: StarSet, other: StarSet): StarSet {
  target.willChange("update", Infinity);
  const shared = (operator === "&" ? target : other).keys();
  for (const item of shared) {
    if (operator === "&" ? other.has(item) : operator === "|" && target.has(item)) continue;
    if (operator === "|" || (operator === "^" && !target.has(item))) target.set(item, null);
    else target.delete(item);
  }
  return target;
}

export function combineSets(operator: SetOperator, a: StarSet, b: StarSet): StarSet {
  return updateSet(operator, StarSet.from(a.keys()), b);
}
