import type { Place } from "./types";

/** A test that cannot go on. No `catch` in the program sees it. */
export class TestError extends Error {
  override readonly name = "TestError";

  constructor(
    message: string,
    readonly place?: Place,
  ) {
    super(message);
  }
}

export function milliseconds(what: string, seconds: unknown): number {
  if (typeof seconds === "number" && Number.isFinite(seconds) && seconds >= 0) return seconds * 1000;
  throw new TestError(`${what} takes a number of seconds, from 0 up, not ${String(seconds)}.`);
}
