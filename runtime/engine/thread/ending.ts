import { runningSession, type SessionRecord, writeSession } from "../table/session-record";
import { announce } from "../waking";
import type { HeldThread } from "./held-thread";
import { type Outcome, saveOutcome } from "./outcome";
import type { Waits } from "./waits";

/** Gives a thread its outcome, in memory. `conclude` commits it. */
export async function end(held: HeldThread, outcome: Outcome): Promise<void> {
  const { header } = held;
  held.machine = undefined;
  held.result = await saveOutcome(held.values, outcome);
  held.progressed = true;
  held.note(outcome.kind === "finished" ? { kind: "finished" } : { kind: "broken", error: outcome.failure.kind });
  header.outcome = outcome.kind;
  header.ended = held.engine.clock.now();
  header.attempt = header.remote = header.wakeAt = undefined;
  if (outcome.kind === "broken") {
    header.troubled = true;
    held.newFailure = outcome.failure;
  }
}

/**
 * Takes a thread from its outcome to its stop. A thread closes once its children have, so thread 0 closes exactly when
 * the whole session has stopped, and nothing has to count the session's threads.
 */
export async function conclude(held: HeldThread, waits: Waits): Promise<void> {
  const { engine, id, header, state } = held;
  if (header.closed) await announce(engine, id, header);
  while (!header.closed) {
    if (header.announced && !(await waits.forAll(state.children.toArray() as number[], "closed"))) return;
    if (state.children.length === 0) header.closed = true;
    await held.checkpoint();
    await announce(engine, id, header);
    header.announced = true;
  }

  if (header.parent === undefined) await stopSession(held);
  await held.stop();
}

async function stopSession({ engine, id, header, observer }: HeldThread): Promise<void> {
  const status = header.troubled ? "broken" : "finished";
  const record: SessionRecord = { ...runningSession(id.session, header), status, stopped: engine.clock.now() };
  await writeSession(engine.store, record);
  observer.sessionStopped?.(record);
}
