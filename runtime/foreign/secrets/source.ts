import type { CallContext } from "../../ports";
import { variablesFor } from "../../vm/secret-names";

/** Gives a secret's value for a call, or throws a `SecretError`. */
export type SecretSource = (name: string, context: CallContext) => Promise<string>;

/** Its message follows "The secret NAME", and never holds a value. */
export class SecretError extends Error {}

export function environmentSecrets(env: Readonly<Record<string, string | undefined>>): SecretSource {
  return async (name) => {
    const variables = variablesFor(name);
    const value = variables.map((variable) => env[variable]).find((each) => typeof each === "string");
    if (value !== undefined) return value;
    throw new SecretError(`is not set. Set ${variables.at(-1)} in the environment, or in the project's env file.`);
  };
}
