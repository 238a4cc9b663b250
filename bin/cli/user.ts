import { userInfo } from "node:os";

/** A container can run as a user that has no name. */
export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return process.env.USER ?? "unknown";
  }
}
