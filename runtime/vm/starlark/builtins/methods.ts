import type { StarBuiltin } from "../builtin";
import { DICT_METHODS, LIST_METHODS, SET_METHODS } from "./collection-methods";
import { TEXT_METHODS } from "./string-methods";

/** Each is named `type.name`. */
export const METHODS: readonly StarBuiltin[] = [...TEXT_METHODS, ...LIST_METHODS, ...DICT_METHODS, ...SET_METHODS];

const NONE: ReadonlyMap<string, StarBuiltin> = new Map();
const BY_TYPE = new Map<string, Map<string, StarBuiltin>>();
for (const method of METHODS) {
  const [type, name] = method.shownName.split(".");
  BY_TYPE.set(type, (BY_TYPE.get(type) ?? new Map<string, StarBuiltin>()).set(name, method));
}

export function methodsOf(type: string): ReadonlyMap<string, StarBuiltin> {
  return BY_TYPE.get(type) ?? NONE;
}
