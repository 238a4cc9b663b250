/** The control API's routes. Their paths and fields are supported for good. A session is named by its id or its key. */
import { cancelSession } from "../engine/cancelling";
import { randomUuid } from "../engine/chance";
import { sessionIdFor } from "../engine/sessions/ids";
import { repairSession } from "../engine/sessions/repair";
import { startSession } from "../engine/sessions/start";
import { SESSION_STATUSES } from "../engine/table/keys";
import { Hash } from "../vm/hash";
import { fromJson } from "../vm/json";
import { List } from "../vm/list";
import { ApiError } from "./api-error";
import { checkDeliverySize, resolveCallback, sendMessage } from "./deliveries";
import { sessionsOf } from "./reports";
import type { Service } from "./service";

interface Call {
  /** What stood for `:id` in the path. */
  readonly id: string;
  readonly query: URLSearchParams;
  readonly body: string;
}

interface Route<Answer extends object> {
  readonly method: "GET" | "POST";
  readonly path: string;
  readonly answer: (service: Service, call: Call) => Promise<Answer>;
}

export const ROUTES = {
  /** The body has `function`, `args`, `id` and `caller`, all optional. With the id of a session that exists, nothing starts. */
  start: route("POST", "/sessions", async (service, { body }) => {
    const fields = fieldsOf(body);
    const [entry, id, caller] = ["function", "id", "caller"].map((name) => optionalText(fields, name));
    const args = fields.get("args") ?? List.EMPTY;
    if (!(args instanceof List)) throw new ApiError(400, "args must be a list.");
    const start = { code: await service.code(), entry, args: args.toArray(), id, caller };
    return { session_id: await startSession(service.engine, start) };
  }),

  list: route("GET", "/sessions", async ({ engine }, { query }) => {
    const limit = query.get("limit") ?? "20";
    const status = SESSION_STATUSES.find((each) => each === query.get("status"));
    if (!/^[1-9]\d{0,8}$/.test(limit)) throw new ApiError(400, "limit must be a whole number, from 1 up.");
    if (query.has("status") && !status)
      throw new ApiError(400, `status must be one of ${SESSION_STATUSES.join(", ")}.`);
    return { sessions: await sessionsOf(engine).list(Number(limit), status) };
  }),

  status: ofSession("GET", "", ({ engine }, { id }) => sessionsOf(engine).summary(id)),

  report: ofSession("GET", "/report", ({ engine }, { id }) => sessionsOf(engine).report(id)),

  output: ofSession("GET", "/output", async ({ engine }, { id }) => {
    const output = await sessionsOf(engine).output(id);
    return output && { output };
  }),

  events: ofSession("GET", "/events", async ({ engine }, { id }) => {
    const events = await sessionsOf(engine).events(id);
    return events && { events };
  }),

  /** The body is the message. Requests with the same `id` in their query make one message. */
  send: ofSession("POST", "/messages", async ({ engine }, { id, query, body }) => {
    checkDeliverySize(Buffer.byteLength(body));
    const repeated = await sendMessage(engine, id, fromJson(body), query.get("id") || randomUuid(engine.clock));
    return { session_id: id, repeated };
  }),

  /** `asked` is false if the session had stopped already. */
  cancel: ofSession("POST", "/cancel", async ({ engine }, { id, body }) => {
    const force = fieldsOf(body).get("force") ?? false;
    if (typeof force !== "boolean") throw new ApiError(400, "force must be true or false.");
    const receipt = await cancelSession(engine, id, force);
    return receipt === "unknown" ? undefined : { session_id: id, asked: receipt === "asked" };
  }),

  retry: ofSession("POST", "/retry", async (service, { id }) => {
    const { bundle } = await service.code();
    return (await repairSession(service.engine, id, bundle)) ? { session_id: id } : undefined;
  }),

  /** The body is the callback's value. */
  resolve: route("POST", "/callbacks/:id", async ({ engine }, { id, body }) => {
    checkDeliverySize(Buffer.byteLength(body));
    return { session_id: await resolveCallback(engine, id, fromJson(body)) };
  }),
};

export type RouteName = keyof typeof ROUTES;
export type Answer<Name extends RouteName> = Awaited<ReturnType<(typeof ROUTES)[Name]["answer"]>>;

function route<T extends object>(method: Route<T>["method"], path: string, answer: Route<T>["answer"]): Route<T> {
  return { method, path, answer };
}

/** `answer` gives undefined if there is no such session. */
function ofSession<T extends object>(
  method: Route<T>["method"],
  part: string,
  answer: (service: Service, call: Call) => Promise<T | undefined>,
): Route<T> {
  return route(method, `/sessions/:id${part}`, async (service, call) => {
    const id = sessionIdFor(call.id);
    const found = await answer(service, { ...call, id });
    if (!found) throw new ApiError(404, `There is no session ${id}.`);
    return found;
  });
}

function fieldsOf(body: string): Hash {
  const fields = fromJson(body || "{}");
  if (!(fields instanceof Hash)) throw new ApiError(400, "The body must be a JSON object.");
  return fields;
}

function optionalText(fields: Hash, name: string): string | undefined {
  const value = fields.get(name) ?? undefined;
  if (value === undefined || (typeof value === "string" && value !== "")) return value;
  throw new ApiError(400, `${name} must be a string that is not empty.`);
}
