import type { Item, Store } from "../../ports";
import { seal, unseal } from "./envelope";
import { sessionKey, sessionList, type SessionStatus } from "./keys";
import type { ThreadHeader } from "./thread-record";

/** A summary of thread 0's record, which is the truth. It exists so that sessions can be listed. */
export interface SessionRecord {
  readonly id: string;
  /** The function that it began with. */
  readonly name: string;
  readonly status: SessionStatus;
  readonly created: number;
  readonly stopped?: number;
}

export function runningSession(id: string, root: ThreadHeader): SessionRecord {
  return { id, name: root.name, status: "running", created: root.created };
}

export function unsealSession(item: Item): SessionRecord {
  return unseal<SessionRecord>(item).header;
}

/** A `running` record never replaces another, so a late writer cannot bring a stopped session back. */
export async function writeSession(store: Store, record: SessionRecord): Promise<void> {
  const listing = { name: sessionList(record.status), at: record.created };
  const item = { ...sessionKey(record.id), version: 1, body: seal(record), listing };
  await store.put(item, record.status === "running" ? "absent" : "always");
}
