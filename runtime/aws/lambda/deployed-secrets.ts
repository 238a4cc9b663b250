import { createRequire } from "node:module";
import { join } from "node:path";
import { SecretError, type SecretSource } from "../../foreign/secrets/source";
import type * as Stores from "../secret-stores";

/** How long an instance goes on using a value, and so how late it can be to see a rotation. */
const FRESH_FOR = 60_000;

export function deployedSecrets(folder: string): SecretSource {
  const readings = new Map<string, { readonly value: Promise<string>; readonly until: number }>();
  return async (name) => {
    for (const [each, { until }] of readings) if (until <= Date.now()) readings.delete(each);
    const known = readings.get(name);
    if (known) return known.value;
    const stores = createRequire(join(folder, "index.js"))("./secret-stores.js") as typeof Stores;
    const value = stores.readSecret(name).catch((error: Error) => {
      readings.delete(name);
      throw new SecretError(error.message);
    });
    readings.set(name, { value, until: Date.now() + FRESH_FOR });
    return value;
  };
}
