export const API_PATH = "/_hark/v1";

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
