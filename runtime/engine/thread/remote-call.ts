/** The thread's side of table/call-record.ts. */
import type { ForeignCall, ForeignResult } from "../../ports";
import { fetchJson, storeIfLarge } from "../call-runner";
import { callMessage } from "../messages";
import { type CallRecord, callVersion } from "../table/call-record";
import { seal, unseal } from "../table/envelope";
import { callKey } from "../table/keys";
import type { HeldThread } from "./held-thread";

type Standing =
  | { readonly kind: "unclaimed" | "abandoned" }
  | { readonly kind: "claimed"; readonly until: number }
  | { readonly kind: "answered"; readonly result: ForeignResult };

/**
 * Takes one attempt at a call as far as it can go now. Gives undefined when it has parked the thread, and `abandoned`
 * if the runner died. The write that parks the thread is also the one that records the intent.
 */
export async function pursueCall(
  held: HeldThread,
  call: ForeignCall,
  isNew: boolean,
): Promise<ForeignResult | "abandoned" | undefined> {
  const { engine, header } = held;
  const ticket = (header.ticket = (header.ticket ?? 0) + Number(isNew));
  await held.emptyOutbox();
  for (let known = isNew; ; known = false) {
    const { nudges } = held.lease;
    const standing: Standing = known ? { kind: "unclaimed" } : await look(held, ticket);
    if (standing.kind === "answered") return standing.result;
    if (standing.kind === "abandoned") return "abandoned";
    if (standing.kind === "claimed") {
      if (await held.park(nudges, standing.until)) return undefined;
      continue;
    }
    const blob = await storeIfLarge(engine, held.id.session, call);
    if (await held.park(nudges, engine.overdueAt())) {
      await engine.queue.send([callMessage(engine.clock, held.address, blob ? { ticket, blob } : { ticket, call })]);
      return undefined;
    }
  }
}

/** A runner that has not begun the call never will. One that has goes on, and its result is dropped. */
export async function abandonCall({ engine: { store }, id, header }: HeldThread): Promise<void> {
  const row = { ...callKey(id), version: callVersion(header.ticket ?? 0, "abandoned"), body: seal({}) };
  for (let found; (found = (await store.get(row))?.version ?? 0) < row.version;)
    await store.put(row, found || "absent");
}

async function look({ engine, id }: HeldThread, ticket: number): Promise<Standing> {
  const key = callKey(id);
  for (;;) {
    const item = await engine.store.get(key);
    if (!item || item.version < callVersion(ticket, "claimed")) return { kind: "unclaimed" };
    if (item.version >= callVersion(ticket, "abandoned")) return { kind: "abandoned" };
    const { until = 0, result, blob } = unseal<CallRecord>(item).header;
    if (result || blob) return { kind: "answered", result: result ?? (await fetchJson(engine, blob ?? "")) };
    if (until > engine.clock.now()) return { kind: "claimed", until };
    await engine.store.put({ ...key, version: callVersion(ticket, "abandoned"), body: seal({}) }, item.version);
  }
}
