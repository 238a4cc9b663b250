import type { Clock, Outgoing } from "../ports";
import { checkFormat, FormatError } from "../vm/errors";
import { randomToken } from "./chance";
import type { ThreadId } from "./table/keys";

const MESSAGE_FORMAT = 1;

/** A hint that a thread may have work. */
export interface Message extends ThreadId {
  /** Shared only by copies of this message. */
  readonly id: string;
  readonly sent: number;
  /** For a timer: the time that it stands for. */
  readonly at?: number;
}

export function hint(clock: Clock, { session, thread }: ThreadId, at?: number): Outgoing {
  const sent = clock.now();
  const body = JSON.stringify({ hark: MESSAGE_FORMAT, session, thread, id: randomToken(clock), sent, at });
  return at === undefined ? { body } : { body, delay: Math.max(0, at - sent) };
}

export function parseMessage(body: string): Message {
  let message: Partial<Message & { hark: number }> | null = null;
  try {
    message = JSON.parse(body) as typeof message;
  } catch {
    // Reported below, with every other way of not being a message.
  }
  const { hark, session, thread, id, sent, at } = (message ?? {}) as Record<string, unknown>;
  if (typeof hark === "number") checkFormat("A queue message", hark, MESSAGE_FORMAT);
  if (
    typeof hark !== "number" ||
    typeof session !== "string" ||
    !session ||
    typeof id !== "string" ||
    !Number.isSafeInteger(thread)
  ) {
    throw new FormatError(`A queue message is not one of Hark's: ${JSON.stringify(body.slice(0, 100))}`);
  }
  return {
    session,
    thread: thread as number,
    id,
    sent: Number(sent) || 0,
    at: typeof at === "number" ? at : undefined,
  };
}
