import type { Item, Store } from "../../ports";
import { quotaOf } from "../sessions/ids";
import { chainOf } from "../tenants/names";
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

/** Its version goes up with each stop and each repair, so a late writer cannot put an old status back. */
export async function writeSession(store: Store, record: SessionRecord, repairs = 0): Promise<void> {
  const version = 2 * repairs + (record.status === "running" ? 1 : 2);
  const write = async (quota?: string): Promise<void> => {
    const listing = { name: sessionList(record.status, quota), at: record.created };
    const item = { ...sessionKey(record.id, quota), version, body: seal(quota ? {} : record), listing };
    for (let found = version - 1; found < version; found = (await store.get(item))?.version ?? 0) {
      if ((await store.put(item, found || "absent")) || version === 1) return;
    }
  };
  await Promise.all(chainOf(quotaOf(record.id)).map(write));
  await write();
}
