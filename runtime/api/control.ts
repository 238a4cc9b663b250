import { startSession } from "../engine/sessions/start";
import { SESSION_STATUSES } from "../engine/table/keys";
import { HarkError } from "../vm/errors";
import { Hash } from "../vm/hash";
import { fromJson } from "../vm/json";
import { List } from "../vm/list";
import { ApiError } from "./api-error";
import { sessionsOf } from "./reports";
import type { Service } from "./service";

export interface ApiRequest {
  readonly method: string;
  /** The path and the query. */
  readonly url: string;
  readonly body?: string;
}

export interface ApiResponse {
  readonly status: number;
  /** JSON. */
  readonly body: string;
}

/** The control API, for an administrator. */
export async function handleControl(service: Service, request: ApiRequest): Promise<ApiResponse> {
  try {
    const answer = await route(service, request);
    if (answer === undefined) throw new ApiError(404, "Not found.");
    return { status: 200, body: JSON.stringify(answer) };
  } catch (error) {
    if (!(error instanceof ApiError || error instanceof HarkError)) throw error;
    return { status: error instanceof ApiError ? error.status : 400, body: JSON.stringify({ error: error.message }) };
  }
}

async function route(service: Service, { method, url, body = "{}" }: ApiRequest): Promise<unknown> {
  const sessions = sessionsOf(service.engine);
  const { pathname, searchParams } = new URL(url, "http://hark");
  const [matched, id, part] = /^\/_hark\/v1\/sessions(?:\/([^/]+)(?:\/(report|events))?)?$/.exec(pathname) ?? [];
  if (!matched) return undefined;
  if (!id && method === "POST") return { session_id: await start(service, body) };
  if (method !== "GET") return undefined;
  if (!id) {
    const status = SESSION_STATUSES.find((each) => each === searchParams.get("status"));
    return { sessions: await sessions.list(Number(searchParams.get("limit") ?? 20), status) };
  }
  const session = decodeURIComponent(id);
  if (part === "events") return sessions.events(session).then((events) => events && { events });
  return part ? sessions.report(session) : sessions.summary(session);
}

async function start(service: Service, body: string): Promise<string> {
  const fields = fromJson(body);
  if (!(fields instanceof Hash)) throw new ApiError(400, "The body must be a JSON object.");
  const entry = fields.get("function") ?? "main";
  const args = fields.get("args") ?? List.EMPTY;
  const id = fields.get("id") ?? undefined;
  if (typeof entry !== "string" || !(args instanceof List) || (id !== undefined && typeof id !== "string")) {
    throw new ApiError(400, "function and id must be strings, and args a list.");
  }
  return startSession(service.engine, { code: await service.code(), entry, args: args.toArray(), id });
}
