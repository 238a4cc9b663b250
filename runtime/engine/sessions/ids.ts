import { contentHash } from "../../vm/codec";

const PLAIN = /^[A-Za-z0-9][\w.:@=-]{0,127}$/;

/** The id of the session that has a key: the key itself, if that is safe in the table, a blob's name and a URL. */
export function sessionIdFor(key: string): string {
  if (PLAIN.test(key)) return key;
  const words = key.slice(0, 60).match(/[A-Za-z0-9]+/g) ?? ["key"];
  return [...words, contentHash(key)].join("-");
}
