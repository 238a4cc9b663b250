/** A bundle of its own, loaded when a secret is first needed, so that no other cold start parses these two clients. */
import { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { GetParameterCommand, SSMClient } from "@aws-sdk/client-ssm";
import { CLIENT_SETTINGS } from "./client-settings";

// A failure here is the program's error, so it is worth more tries, and they come out of the call's time.
const SETTINGS = { maxAttempts: 7, requestHandler: { ...CLIENT_SETTINGS.requestHandler, requestTimeout: 5000 } };

let manager: SecretsManagerClient | undefined;
let parameters: SSMClient | undefined;

/** An error's message is one for a `SecretError`. runtime/aws/python/hark_lambda/secret_stores.py does the same. */
export async function readSecret(name: string): Promise<string> {
  const isParameter = name.startsWith("/");
  const value = await (isParameter ? fromParameters(name) : fromManager(name)).catch((error: Error) => {
    throw new Error(explain(error, isParameter ? "SSM Parameter Store" : "Secrets Manager"));
  });
  if (value === undefined) throw new Error("is binary. Store it as text.");
  return value;
}

async function fromManager(SecretId: string): Promise<string | undefined> {
  manager ??= new SecretsManagerClient({ ...SETTINGS });
  return (await manager.send(new GetSecretValueCommand({ SecretId }))).SecretString;
}

async function fromParameters(Name: string): Promise<string | undefined> {
  parameters ??= new SSMClient({ ...SETTINGS });
  return (await parameters.send(new GetParameterCommand({ Name, WithDecryption: true }))).Parameter?.Value;
}

function explain({ name, message }: Error, store: string): string {
  if (name.includes("NotFound")) return `is not in ${store}. Create it in the stack's account and region.`;
  const advice = name.includes("AccessDenied") ? " Add it to secrets in hark.toml, and deploy again." : "";
  return `cannot be read from ${store} (${name}: ${message}).${advice}`;
}
