import { concurrently } from "../concurrently";
import type { Engine } from "../engine";
import { hint } from "../messages";
import { dueListing, threadKey, type ThreadId } from "../table/keys";
import { runningSession, writeSession } from "../table/session-record";
import { newThread, sealThread, type ThreadRecord } from "../table/thread-record";
import type { HeldThread } from "./held-thread";
import { reopenThreads } from "./reopening";
import { initialState, stateToValue } from "./state";

/** Gives false if the thread exists. It is listed as due from the start, in case its message is never sent. */
export function createThread(engine: Engine, id: ThreadId, record: ThreadRecord): Promise<boolean> {
  const listing = dueListing(id, engine.overdueAt());
  return engine.store.put({ version: 1, body: sealThread(record), listing, ...threadKey(id) }, "absent");
}

export async function deliverOutbox({ engine, id, header, state, values }: HeldThread): Promise<void> {
  if (header.unlisted) {
    await writeSession(engine.store, runningSession(id.session, header), header.repairs);
    header.unlisted = undefined;
  }
  if (state.repair) {
    await reopenThreads(engine, values, id.session, header, state.repair.threads);
    state.repair = undefined;
  }
  if (state.spawns.length === 0) return;

  const { executable, bundle, stamp } = header;
  const origin = { executable, bundle, stamp, parent: id.thread, depth: header.depth + 1, created: engine.clock.now() };
  const states = await values.saveAll(state.spawns.map((spawn) => stateToValue(initialState(spawn.continuation))));
  const children = state.spawns.map(({ thread, name, pool, once }, index) => ({
    id: { session: id.session, thread, pool: pool ?? undefined },
    record: newThread({ name, pool: pool ?? undefined, once: once || undefined, ...origin }, states[index]),
  }));
  await concurrently(children, (child) => createThread(engine, child.id, child.record));
  await engine.queue.send(children.map((child) => hint(engine.clock, child.id)));
  state.spawns = [];
}
