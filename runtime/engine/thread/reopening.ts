/** The part of a repair that changes threads' records. sessions/repair.ts decides which. */
import { List } from "../../vm/list";
import { concurrently } from "../concurrently";
import type { Engine } from "../engine";
import { storeEvent } from "../events";
import { hint } from "../messages";
import { dueListing, threadKey, type ThreadId } from "../table/keys";
import { NO_SECTION, sealThread, type ThreadHeader, type ThreadRecord, unsealThread } from "../table/thread-record";
import type { ValueStore } from "../value-store";
import { type Reopening, stateFromValue, stateToValue, type ThreadState } from "./state";

type Repair = Pick<ThreadHeader, "repairs" | "bundle">;

/** No thread runs until all have lost their outcomes, or it could await one and receive the old error again. */
export async function reopenThreads(
  engine: Engine,
  values: ValueStore,
  session: string,
  repair: Repair,
  threads: readonly Reopening[],
): Promise<void> {
  await concurrently(threads, (reopening) =>
    rewrite(engine, { session, thread: reopening[0] }, async (record) => {
      if ((record.header.repairs ?? 0) >= (repair.repairs ?? 0)) return undefined;
      const { header, ...sections } = await reopened(engine, values, record, reopening, repair);
      return { header: { ...header, mending: true }, ...sections };
    }),
  );
  await concurrently(threads, ([thread]) =>
    rewrite(engine, { session, thread }, async ({ header, ...sections }) =>
      header.mending && header.repairs === repair.repairs
        ? { header: { ...header, mending: undefined }, ...sections }
        : undefined,
    ),
  );
  await engine.queue.send(threads.map(([thread]) => hint(engine.clock, { session, thread })));
}

export async function reopened(
  { clock }: Engine,
  values: ValueStore,
  record: ThreadRecord,
  [, runs, children]: Reopening,
  { repairs, bundle }: Repair,
  more: Partial<ThreadState> = {},
): Promise<ThreadRecord> {
  const old = stateFromValue((await values.load([record.state]))[0]);
  const state: ThreadState = { ...old, children: List.from(children), ...more };
  // The new epoch shuts out a worker that is still telling the thread's waiters.
  const header: ThreadHeader = { ...record.header, repairs, bundle, status: "ready", epoch: record.header.epoch + 1 };
  header.lease = header.closed = header.audited = header.tries = header.cause = undefined;
  const again = runs && old.fault !== null;
  if (again) {
    Object.assign(state, {
      continuation: old.fault,
      fault: null,
      permits: old.permitsAtFault,
      permitsAtFault: undefined,
    });
    header.outcome = header.ended = header.announced = header.cancelTaken = header.interrupted = undefined;
    header.regaining = state.permits?.length ? true : undefined;
    header.events = [...header.events, storeEvent({ kind: "repaired", time: clock.now() }, header.created)];
  }
  return {
    ...record,
    header,
    state: await values.save(stateToValue(state)),
    result: again ? NO_SECTION : record.result,
  };
}

async function rewrite(
  engine: Engine,
  id: ThreadId,
  change: (record: ThreadRecord) => Promise<ThreadRecord | undefined>,
): Promise<void> {
  for (;;) {
    const item = await engine.store.get(threadKey(id));
    const record = item && (await change(unsealThread(item)));
    if (!record) return;
    const listing = dueListing(id, engine.overdueAt());
    const changed = { ...threadKey(id), version: item.version + 1, body: sealThread(record), listing };
    if (await engine.store.put(changed, item.version)) return;
  }
}
