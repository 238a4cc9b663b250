import { Hash } from "./hash";
import { List } from "./list";
import { formatFloat } from "./numbers";
import { type Callable, Float, Future, type Value } from "./values";

/** As `print` and `str` show a value: a string as it is, but in double quotes inside a collection. */
export function display(value: Value): string {
  return typeof value === "string" ? value : represent(value);
}

export function represent(value: Value): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Float) return formatFloat(value.value);
  if (value instanceof List) return `[${value.toArray().map(represent).join(", ")}]`;
  if (value instanceof Hash) {
    const pairs = value.entries().map(([key, item]) => `${represent(key)}: ${represent(item)}`);
    return `{${pairs.join(", ")}}`;
  }
  return value instanceof Future ? `<future ${value.id}>` : `<function ${(value as Callable).name}>`;
}

/** For quoting a value in an error message. */
export function excerpt(value: Value, length = 60): string {
  const text = represent(typeof value === "string" ? value.slice(0, length) : value);
  return text.length > length ? `${text.slice(0, length - 3)}...` : text;
}
