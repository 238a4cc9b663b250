import { CloudFormationClient } from "@aws-sdk/client-cloudformation";
import type { LambdaClientConfig } from "@aws-sdk/client-lambda";
import { StorageError } from "../ports";
import { CLIENT_SETTINGS } from "./client-settings";

/** Who the command line is to AWS, and where. Any client takes it as settings. */
export interface Account {
  readonly region: string;
  readonly credentials: LambdaClientConfig["credentials"];
}

/**
 * Chooses as the CDK does, so as to find what it has deployed. Unlike the SDK alone, that reads AWS_DEFAULT_REGION and
 * AWS_DEFAULT_PROFILE, and puts keys in the environment before a profile.
 */
export async function findAccount(): Promise<Account> {
  const { env } = process;
  // Otherwise the SDK tells every user of Node 20 about its own plans for support.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  // The SDK would take an empty value for a region's name, and never look at the profile.
  if (!env.AWS_REGION) delete env.AWS_REGION;
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  const sessionToken = env.AWS_SESSION_TOKEN || undefined;
  const profile = env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE || undefined;
  const { config } = new CloudFormationClient({
    ...CLIENT_SETTINGS,
    profile,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
  });

  const [region, credentials] = await Promise.allSettled([config.region(), config.credentials()]);
  if (region.status === "fulfilled" && credentials.status === "fulfilled")
    return { region: region.value, credentials: config.credentials };
  const problems = [
    ...(credentials.status === "rejected" ? [noCredentials(credentials.reason, profile)] : []),
    ...(region.status === "rejected" ? [noRegion(region.reason)] : []),
  ];
  throw new StorageError(problems.join("\n"));
}

function noCredentials({ message }: Error, profile: string | undefined): string {
  const whose = profile ? ` for the profile ${JSON.stringify(profile)}` : "";
  const cause = /from any providers/.test(message) ? "" : ` (${message})`;
  return (
    `There are no AWS credentials${whose}${cause}. Sign in with \`aws configure\` or \`aws sso login\`, choose a ` +
    `profile with AWS_PROFILE, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.`
  );
}

function noRegion({ message }: Error): string {
  const problem = /is missing/.test(message) ? "No AWS region is set" : `The AWS region is not valid (${message})`;
  return `${problem}. Set AWS_REGION, for example to eu-west-2, or give your profile one with \`aws configure\`.`;
}
