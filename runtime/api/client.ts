import { randomUUID } from "node:crypto";
import type { SessionStatus } from "../engine/table/keys";
import { ApiError } from "./api-error";
import type { ApiRequest, ApiResponse } from "./control";
import type { EventReport, SessionReport, Sessions, SessionSummary } from "./reports";

export { ApiError };

export type Transport = (request: ApiRequest) => Promise<ApiResponse>;

/** The sessions of a deployment, through its control API. */
export class RemoteSessions implements Sessions {
  constructor(private readonly transport: Transport) {}

  /** The id is chosen here, so that a request that is repeated starts one session. */
  async start(entry: string, argsJson: string, id: string = randomUUID()): Promise<string> {
    const body = `{"function":${JSON.stringify(entry)},"id":${JSON.stringify(id)},"args":${argsJson}}`;
    return (await this.request<{ session_id: string }>("POST", "/sessions", body)).session_id;
  }

  async list(limit: number, status?: SessionStatus): Promise<SessionSummary[]> {
    const query = new URLSearchParams({ limit: String(limit), ...(status && { status }) });
    return (await this.request<{ sessions: SessionSummary[] }>("GET", `/sessions?${query}`)).sessions;
  }

  summary(session: string): Promise<SessionSummary | undefined> {
    return this.read(session, "");
  }

  report(session: string): Promise<SessionReport | undefined> {
    return this.read(session, "/report");
  }

  async events(session: string): Promise<EventReport[] | undefined> {
    return (await this.read<{ events: EventReport[] }>(session, "/events"))?.events;
  }

  private async read<T>(session: string, part: string): Promise<T | undefined> {
    try {
      return await this.request<T>("GET", `/sessions/${encodeURIComponent(session)}${part}`);
    } catch (error) {
      if (error instanceof ApiError && error.status === 404) return undefined;
      throw error;
    }
  }

  private async request<T>(method: string, path: string, body?: string): Promise<T> {
    const response = await this.transport({ method, url: `/_hark/v1${path}`, body });
    const answer = JSON.parse(response.body) as T & { error: string };
    if (response.status >= 400) throw new ApiError(response.status, answer.error);
    return answer;
  }
}
