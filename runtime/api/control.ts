/** The control API, for an administrator. It checks no credentials, so gateway.ts must not lead here. */
import { HarkError } from "../vm/errors";
import { ApiError } from "./api-error";
import { API_PATH, type ApiRequest, type ApiResponse } from "./control-types";
import { ROUTES } from "./routes";
import type { Service } from "./service";

export async function handleControl(service: Service, request: ApiRequest): Promise<ApiResponse> {
  try {
    return { status: 200, body: JSON.stringify(await dispatch(service, request)) };
  } catch (error) {
    if (!(error instanceof ApiError || error instanceof HarkError)) throw error;
    const status = error instanceof ApiError ? error.status : error.kind === "Conflict" ? 409 : 400;
    return { status, body: JSON.stringify({ error: error.message }) };
  }
}

function dispatch(service: Service, { method, url, body = "" }: ApiRequest): Promise<object> {
  const [path] = url.split("?");
  const query = new URLSearchParams(url.slice(path.length));
  const matches = Object.values(ROUTES).flatMap((route) => {
    const match = new RegExp(`^${API_PATH}${route.path.replace(":id", "([^/]+)")}$`).exec(path);
    return match ? [{ route, id: match[1] ?? "" }] : [];
  });
  if (matches.length === 0) throw new ApiError(404, `There is no route ${path}.`);
  const found = matches.find(({ route }) => route.method === method);
  if (!found) throw new ApiError(405, `${path} takes ${matches.map(({ route }) => route.method).join(" or ")}.`);
  return found.route.answer(service, { id: decoded(found.id), query, body });
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new ApiError(400, "The path has a malformed percent escape.");
  }
}
