import { StorageError } from "../ports";

export type Environment = Readonly<Record<string, string | undefined>>;

const SERVICES = ["DYNAMODB", "SQS", "S3"] as const;
export type Service = (typeof SERVICES)[number];

/** Where a run on this machine finds AWS, or its emulators. */
export interface AwsSettings {
  readonly table: string;
  readonly bucket: string;
  /** Absent for real AWS. */
  readonly emulators?: Readonly<Record<Service, string>>;
  /** Where these two are absent, the SDK looks in its usual places. */
  readonly region?: string;
  readonly credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
}

/** A variable that is empty counts as unset. */
export function readSettings(env: Environment): AwsSettings {
  const emulators = readEndpoints(env);
  const region = env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined;
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, HARK_TABLE, HARK_BUCKET } = env;
  const credentials =
    accessKeyId && secretAccessKey
      ? { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined }
      : undefined;
  if (emulators) {
    return {
      table: HARK_TABLE || "hark",
      bucket: HARK_BUCKET || "hark-blobs",
      emulators,
      region: region ?? "us-east-1",
      credentials: credentials ?? { accessKeyId: "dummy", secretAccessKey: "dummy" },
    };
  }
  if (!HARK_TABLE || !HARK_BUCKET) {
    const missing = ["HARK_TABLE", "HARK_BUCKET"].filter((name) => !env[name]);
    throw new StorageError(
      `No endpoint is set, so this would use real AWS, where Hark creates no table or bucket. Set ` +
        `${missing.join(" and ")} to what you have deployed. For emulators, set AWS_ENDPOINT_URL, or each of ` +
        `${SERVICES.map(endpointVariable).join(", ")}.`,
    );
  }
  // As in the SDK, a profile comes before keys in the environment.
  return { table: HARK_TABLE, bucket: HARK_BUCKET, region, credentials: env.AWS_PROFILE ? undefined : credentials };
}

export function endpointVariable(service: Service): string {
  return `AWS_ENDPOINT_URL_${service}`;
}

function readEndpoints(env: Environment): Record<Service, string> | undefined {
  const [DYNAMODB, SQS, S3] = SERVICES.map(
    (service) => readUrl(env, endpointVariable(service)) ?? readUrl(env, "AWS_ENDPOINT_URL"),
  );
  if (DYNAMODB && SQS && S3) return { DYNAMODB, SQS, S3 };
  if (!DYNAMODB && !SQS && !S3) return undefined;
  const missing = SERVICES.map(endpointVariable).filter((name) => !env[name]);
  throw new StorageError(
    `Only some of DynamoDB, SQS and S3 have an endpoint, so the rest would be real AWS. ` +
      `Set ${missing.join(" and ")} too, or set none to use real AWS.`,
  );
}

function readUrl(env: Environment, name: string): string | undefined {
  const url = env[name];
  if (!url) return undefined;
  if (/^https?:\/\//i.test(url) && URL.canParse(url)) return url;
  throw new StorageError(`${name} is ${JSON.stringify(url)}. Set it to a URL, such as http://127.0.0.1:8000.`);
}
