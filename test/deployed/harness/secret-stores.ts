import { serve, type Server } from "./http-server";

/** A mock of the one operation that Hark uses of each of Secrets Manager and SSM. Every parameter is a SecureString. */
export function serveSecrets(secrets: ReadonlyMap<string, string | Buffer>): Promise<Server> {
  const reply = (status: number, content: object) => ({
    status,
    headers: { "content-type": "application/x-amz-json-1.1" },
    body: JSON.stringify(content),
  });
  return serve(async ({ body }) => {
    const { SecretId, Name, WithDecryption } = JSON.parse(body.toString());
    const value = secrets.get(SecretId ?? Name);
    if (value === undefined) return reply(400, { __type: Name ? "ParameterNotFound" : "ResourceNotFoundException" });
    if (Name) return reply(200, { Parameter: { Name, Value: WithDecryption ? value : "still encrypted" } });
    return reply(200, typeof value === "string" ? { SecretString: value } : { SecretBinary: value.toString("base64") });
  });
}
