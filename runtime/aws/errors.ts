import { StorageError, TransientError } from "../ports";

/** What the SDK's errors, Node's network errors and a batch's failed entries can have. */
interface Failure {
  readonly name?: string;
  readonly code?: string;
  readonly message?: string;
  readonly $fault?: string;
  readonly $retryable?: unknown;
  readonly $metadata?: { readonly httpStatusCode?: number };
}

const PASSING = new RegExp(
  "Throttl|ThroughputExceeded|LimitExceeded|TooManyRequests|SlowDown|OverLimit|" +
    "Conflict|InProgress|OperationAborted|Timeout|Internal|Unavailable|QueueDeletedRecently",
);
const NETWORK =
  /\b(ECONN|EPIPE|ETIMEDOUT|EHOST|ENET|ENOTFOUND|EAI_AGAIN|EADDRNOTAVAIL|ERR_STREAM_PREMATURE_CLOSE|ERR_SOCKET)/;
const MISSING = /^(ResourceNotFound|NoSuchBucket|QueueDoesNotExist|NotFound)|NonExistentQueue/;
const BAD_CREDENTIALS = /UnrecognizedClient|InvalidClientTokenId|InvalidAccessKeyId|Signature|ExpiredToken/;

export function errorName(error: unknown): string {
  return (error as Failure).name ?? "";
}

export function isTransient(failure: Failure): boolean {
  const status = failure.$metadata?.httpStatusCode ?? 0;
  return (
    status >= 500 ||
    status === 429 ||
    failure.$fault === "server" ||
    failure.$retryable !== undefined ||
    PASSING.test(failure.name ?? "") ||
    // When the SDK wraps an error, the code survives only in the message.
    NETWORK.test(failure.code ?? failure.message ?? "")
  );
}

/** Turns a failed request into a port's error. `resource` reads like "the DynamoDB table hark". */
export function explain(error: unknown, resource: string): Error {
  if (error instanceof StorageError || error instanceof TransientError) return error;
  const failure = error as Failure;
  const cause = [failure.code ?? failure.name, failure.message].filter(Boolean).join(": ");
  if (isTransient(failure)) return new TransientError(`A request to ${resource} failed (${cause}).`, { cause: error });
  return new StorageError(`Cannot use ${resource} (${cause}).${advice(failure)}`, { cause: error });
}

function advice({ name = "", message = "", $metadata }: Failure): string {
  if (MISSING.test(name)) return " It does not exist: check its name and the region.";
  if (/Region is missing/.test(message)) return " Set AWS_REGION.";
  if (name === "CredentialsProviderError") return " Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
  if (BAD_CREDENTIALS.test(name)) return " The AWS credentials are wrong or have expired: renew them.";
  if (/AccessDenied/.test(name) || $metadata?.httpStatusCode === 403) return " Give these credentials access to it.";
  return "";
}

/** Gives nothing if the request fails with an error whose name is `expected`. */
export async function unless<T>(expected: RegExp, request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (expected.test(errorName(error))) return undefined;
    throw error;
  }
}
