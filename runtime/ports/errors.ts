/** A port call failed for now: throttling, a conflict, a lost reply. It may have taken effect, and can be repeated. */
export class TransientError extends Error {}

/** A port call failed in a way that repeating will not mend. The message is for users: what, where, and what to do. */
export class StorageError extends Error {}
