import { unhandledThreads } from "../sessions/audit";
import { releasePermit } from "../sharing/permits";
import { counterKey, type SessionStatus } from "../table/keys";
import { runningSession, type SessionRecord, writeSession } from "../table/session-record";
import { readThreads } from "../table/thread-record";
import { dismiss } from "../tenants/ledger";
import { announce } from "../waking";
import { type HeldThread, Interruption } from "./held-thread";
import { type Outcome, saveOutcome } from "./outcome";
import type { Waits } from "./waits";

const AUDIT_BATCH = 2000;

/** Gives a thread its outcome, in memory. `conclude` commits it. */
export async function end(held: HeldThread, outcome: Outcome): Promise<void> {
  const { header, state, machine } = held;
  held.machine = undefined;
  held.result = await saveOutcome(held.values, outcome);
  held.progressed = true;
  held.note(outcome.kind === "broken" ? { kind: "broken", error: outcome.failure.kind } : { kind: outcome.kind });
  header.outcome = outcome.kind;
  header.ended = held.engine.clock.now();
  header.attempt = header.remote = header.wakeAt = header.slot = header.listening = undefined;
  state.fault = null;
  if (outcome.kind === "broken") {
    header.troubled = true;
    held.newFailure = outcome.failure;
    state.fault = machine?.fault ?? machine?.save() ?? null;
    state.permitsAtFault ??= state.permits;
  }
}

/**
 * Takes a thread from its outcome to its stop. A thread closes once its children have, so thread 0 closes exactly when
 * the whole session has stopped, and nothing has to count the session's threads.
 */
export async function conclude(held: HeldThread, waits: Waits): Promise<void> {
  const { engine, id, header, state } = held;
  // A thread that was halted has run no `finally` block.
  for (const { ticket } of state.permits ?? []) await releasePermit(held, ticket);
  if (header.closed) await announce(engine, id, header);
  while (!header.closed) {
    if (header.announced && !(await awaitChildren(held, waits))) return;
    if (state.children.length === 0) header.closed = true;
    await held.checkpoint();
    await announce(engine, id, header);
    header.announced = true;
  }

  if (header.parent === undefined) await stopSession(held);
  await held.stop();
}

async function awaitChildren(held: HeldThread, waits: Waits): Promise<unknown> {
  for (;;) {
    try {
      return await waits.forAll(held.state.children.toArray() as number[], "closed");
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      await held.passCancelOn();
    }
  }
}

async function stopSession(held: HeldThread): Promise<void> {
  const { engine, id, header, observer } = held;
  const status = await finalStatus(held);
  const record: SessionRecord = { ...runningSession(id.session, header), status, stopped: engine.clock.now() };
  if (held.tenancy) await dismiss(engine, id.session, header.repairs);
  await writeSession(engine.store, record, header.repairs);
  observer.sessionStopped?.(record);
}

/** Only a session in which some thread failed has its threads read. */
async function finalStatus(held: HeldThread): Promise<SessionStatus> {
  const { engine, id, header } = held;
  if (header.outcome !== "finished") return header.outcome ?? "broken";
  if (header.cancelTaken) return "cancelled";
  if (!header.troubled) return "finished";
  const highest = (await engine.store.get(counterKey(id.session, "threads")))?.version ?? 0;
  for (let from = header.audited ?? 1; from <= highest; from += AUDIT_BATCH) {
    if (from > (header.audited ?? 1)) {
      header.audited = from;
      held.progressed = true;
      await held.checkpoint();
    }
    const numbers = Array.from({ length: Math.min(AUDIT_BATCH, highest + 1 - from) }, (_, index) => from + index);
    const threads = await readThreads(engine.store, id.session, numbers);
    if ((await unhandledThreads(engine, id.session, threads)).size > 0) return "broken";
  }
  return "finished";
}
