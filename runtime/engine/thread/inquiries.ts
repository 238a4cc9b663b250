import { assertNever } from "../../vm/assert-never";
import { HarkError } from "../../vm/errors";
import { Hash } from "../../vm/hash";
import type { Inquiry } from "../../vm/requests";
import { Float, type Value } from "../../vm/values";
import { randomFraction, randomUuid } from "../chance";
import { quotaOf, sessionIdFor } from "../sessions/ids";
import { findSession } from "../sessions/listing";
import { awaitOutcome } from "../sessions/outcome";
import { readThread } from "../table/thread-record";
import { isWithin } from "../tenants/names";
import { toWire } from "../wire";
import type { HeldThread } from "./held-thread";

const FACTS: Record<(Inquiry & { kind: "fact" })["fact"], (held: HeldThread) => Value | Promise<Value>> = {
  session: ({ id }) => id.session,
  thread: ({ id }) => id.thread,
  pool: ({ header }) => header.pool ?? null,
  now: ({ engine }) => new Float(engine.clock.now() / 1000),
  random: ({ engine }) => new Float(randomFraction(engine.clock)),
  deaths: ({ header }) => header.deaths ?? 0,
  caller: async ({ engine, id }) => (await readThread(engine.store, { ...id, thread: 0 }))?.header.caller ?? null,
  uuid: ({ engine }) => randomUuid(engine.clock),
};

export async function answerInquiry(held: HeldThread, inquiry: Inquiry): Promise<Value> {
  switch (inquiry.kind) {
    case "fact":
      return FACTS[inquiry.fact](held);
    case "sessionStatus":
      return statusOf(held, sessionIdFor(inquiry.session, quotaOf(held.id.session)));
    case "wasCancelled": {
      const header = (await readThread(held.engine.store, { ...held.id, thread: inquiry.future }))?.header;
      return header?.outcome === "cancelled" || (header?.outcome === "finished" && header.interrupted === true);
    }
    default:
      return assertNever(inquiry);
  }
}

async function statusOf({ engine, id }: HeldThread, session: string): Promise<Value> {
  const record = isWithin(quotaOf(session), quotaOf(id.session)) && (await findSession(engine, session));
  if (!record) return null;
  const outcome = await awaitOutcome(engine, session, 0);
  const result = outcome?.kind === "finished" && isData(outcome.value) ? outcome.value : null;
  return Hash.of({ session_id: session, status: record.status, result });
}

/** Functions and futures mean nothing in another session. */
function isData(value: Value): boolean {
  try {
    toWire(value);
    return true;
  } catch (error) {
    if (error instanceof HarkError) return false;
    throw error;
  }
}
