/** Private builtins, for the library code in runtime/stdlib. */
import { HarkError } from "../errors";
import { display } from "../format";
import { List } from "../list";
import { compare } from "../operators";
import { type Builtin, describeType, type Future } from "../values";
import { asList } from "./arguments";
import { builtin } from "./define";

export const supportBuiltins: readonly Builtin[] = [
  builtin("_fail", { arity: 2 }, ([kind, message]) => {
    throw new HarkError(display(kind), display(message));
  }),

  builtin("_describe", { arity: 1, constantTime: true }, ([value]) => describeType(value)),

  // Sorts the items by the keys, which stand in the same order. Equal keys keep their order.
  builtin("_sort_by", { arity: 2 }, (args) => {
    const [items, keys] = args.map((value) => asList("sort", value).toArray());
    const order = Array.from(items.keys()).sort((a, b) => compare(keys[a], keys[b]));
    return List.from(order.map((index) => items[index]));
  }),

  // The futures of the first list that are not in the second.
  builtin("_without_futures", { arity: 2 }, (args) => {
    const [all, unwanted] = args.map((value) => (value as List).toArray() as Future[]);
    const ids = new Set(unwanted.map(({ id }) => id));
    return List.from(all.filter(({ id }) => !ids.has(id)));
  }),
];
