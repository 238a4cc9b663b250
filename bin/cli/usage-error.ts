/** A mistake in how the command was used. Its message says what to do instead. */
export class UsageError extends Error {}

export const EXIT = { ok: 0, broken: 1, usage: 2, interrupted: 130 } as const;
