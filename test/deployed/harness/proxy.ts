/** Stands between one function and the emulators, and refuses what the function's role is not granted. */
import { Agent, type IncomingMessage, type OutgoingHttpHeaders, request as httpRequest } from "node:http";
import { type AwsRequest, listBucket, type RawRequest, readRequest } from "./aws-requests";
import { type RawResponse, readAll, serve, type Server } from "./http-server";
import type { Permission } from "./policy";

export interface AwsCall extends AwsRequest {
  /** The size of the request's body. */
  readonly bytes: number;
  readonly body: Buffer;
  /** Which instance of the function made it. */
  readonly accessKey: string;
  /** The emulator's answer. It never comes if the call is lost. */
  readonly response: Promise<RawResponse>;
}

export interface ProxyRules {
  /** Addresses by service. */
  readonly endpoints: Readonly<Record<string, string>>;
  allows(permission: Permission): boolean;
  denied(reason: string): void;
  /** Awaited before a granted call is passed on. If it throws, the call is lost. */
  before(call: AwsCall): Promise<void>;
}

export async function startProxy(rules: ProxyRules): Promise<Server> {
  const agent = new Agent({ keepAlive: true, timeout: 20_000 });
  const deny = (request: RawRequest, reason: string): RawResponse => {
    rules.denied(reason);
    return request.headers["x-amz-target"]
      ? { status: 400, headers: {}, body: JSON.stringify({ __type: "AccessDeniedException", message: reason }) }
      : { status: 403, headers: {}, body: "<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>" };
  };

  const pass = async (request: RawRequest): Promise<RawResponse> => {
    let call: AwsRequest;
    try {
      call = readRequest(request);
      const lacking = call.needs.find((permission) => !rules.allows(permission));
      if (lacking) return deny(request, `${lacking.action} on ${lacking.resource}`);
    } catch (error) {
      return deny(request, (error as Error).message);
    }
    const accessKey = /Credential=([^/]+)/.exec(request.headers.authorization!)![1];
    let answer!: (response: RawResponse) => void;
    const answered = new Promise<RawResponse>((resolve) => (answer = resolve));
    await rules.before({ ...call, bytes: request.body.length, body: request.body, accessKey, response: answered });
    const response = await forward(agent, rules.endpoints[call.service], request);
    answer(response);
    // S3 admits that an object is missing only to a caller who may list the bucket.
    const listing = call.service === "s3" && response.status === 404 && listBucket(call.input.Bucket, call.input.Key);
    return listing && !rules.allows(listing) ? deny(request, `${listing.action} on ${listing.resource}`) : response;
  };

  const server = await serve((request) => (isQuery(request) ? passQuery(request, pass) : pass(request)));
  return { url: server.url, close: () => (server.close(), agent.destroy()) };
}

async function forward(
  agent: Agent,
  endpoint: string,
  { method, url, headers, body }: RawRequest,
): Promise<RawResponse> {
  const { hostname, port, host } = new URL(endpoint);
  const options = { agent, hostname, port, method, path: url };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    httpRequest({ ...options, headers: { ...endToEnd(headers), host, "content-length": body.length } }, resolve)
      .on("error", reject)
      .end(body);
  });
  return { status: response.statusCode!, headers: endToEnd(response.headers), body: await readAll(response) };
}

function endToEnd(headers: OutgoingHttpHeaders): OutgoingHttpHeaders {
  const hopByHop = /^(connection|keep-alive|expect|transfer-encoding)$/;
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !hopByHop.test(name)));
}

function isQuery({ headers, body }: RawRequest): boolean {
  return /\/sqs\//.test(headers.authorization ?? "") && body.toString("latin1", 0, 19) === "Action=SendMessage&";
}

/** Debian 12's boto3 speaks SQS's older protocol, which fauxqs does not. */
async function passQuery(
  request: RawRequest,
  pass: (request: RawRequest) => Promise<RawResponse>,
): Promise<RawResponse> {
  const { QueueUrl, MessageBody } = Object.fromEntries(new URLSearchParams(request.body.toString()));
  const json = { "content-type": "application/x-amz-json-1.0", "x-amz-target": "AmazonSQS.SendMessage" };
  const body = Buffer.from(JSON.stringify({ QueueUrl, MessageBody }));
  const { status } = await pass({ ...request, headers: { ...request.headers, ...json }, body });
  return { status, headers: {}, body: "<SendMessageResponse><SendMessageResult/></SendMessageResponse>" };
}
