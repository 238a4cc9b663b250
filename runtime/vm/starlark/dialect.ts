import type { Dialect } from "../dialect";
import { compare, equal, isTrue } from "./comparing";
import { itemAt } from "./indexing";
import { add, addInPlace, divide, multiply, negate, remainder, subtract, subtractInPlace } from "./operators";

export const STARLARK: Dialect = {
  ...{ isTrue, not: (value) => !isTrue(value), equal, compare, itemAt },
  ...{ negate, add, addInPlace, subtract, subtractInPlace, multiply, divide, remainder },
};
