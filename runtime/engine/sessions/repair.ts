import { HarkError } from "../../vm/errors";
import type { Engine } from "../engine";
import { hint } from "../messages";
import { dueListing, threadKey } from "../table/keys";
import { runningSession, writeSession } from "../table/session-record";
import { sealThread, type ThreadRecord, unsealThread } from "../table/thread-record";
import { Tenancy } from "../tenants/tenancy";
import { reopened } from "../thread/reopening";
import type { Reopening } from "../thread/state";
import { unhandledThreads } from "./audit";
import { findSession } from "./listing";
import { readAllThreads } from "./reader";

/**
 * Carries a broken session on from where its threads failed, with `bundle` as its JavaScript if that is given. The one
 * write that starts it is to thread 0, which then reopens the others. Gives false if there is no such session.
 */
export async function repairSession(engine: Engine, session: string, bundle?: string): Promise<boolean> {
  const { store } = engine;
  const id = { session, thread: 0 };
  let repairs: number | undefined;
  for (;;) {
    const item = await store.get(threadKey(id));
    const root = item && unsealThread(item);
    if (!root || root.header.expired) return false;
    const { header } = root;
    // The last round's write took effect, or someone else's did.
    if (repairs !== undefined && (header.repairs ?? 0) >= repairs) break;
    const status = header.closed ? (await findSession(engine, session))?.status : "running";
    if (status !== "broken") {
      throw new HarkError("Conflict", `Session ${session} is ${status}. Only a broken session can be retried.`);
    }

    repairs = (header.repairs ?? 0) + 1;
    await (await Tenancy.of(engine, session))?.admit(repairs);
    const threads = await readAllThreads(engine, session);
    const [own, ...others] = plan(threads, await unhandledThreads(engine, session, threads));
    const repair = { repairs, bundle: bundle ?? header.bundle };
    const record = await reopened(engine, await engine.values(session, header), root, own, repair, {
      repair: { threads: others },
    });
    const body = sealThread({ ...record, header: { ...record.header, unlisted: true } });
    const listing = dueListing(id, engine.overdueAt());
    if (await store.put({ ...threadKey(id), version: item.version + 1, body, listing }, item.version)) {
      await writeSession(store, runningSession(session, header), repairs);
      break;
    }
  }
  await engine.queue.send([hint(engine.clock, id)]);
  return true;
}

/** The failed threads, and their ancestors, which must wait for them to close again. Thread 0 comes first. */
function plan(threads: ReadonlyMap<number, ThreadRecord>, failed: ReadonlySet<number>): Reopening[] {
  const children = new Map<number, Set<number>>([[0, new Set()]]);
  for (let thread of failed) {
    let below: number | undefined;
    for (; !children.has(thread); [below, thread] = [thread, threads.get(thread)?.header.parent ?? 0]) {
      children.set(thread, new Set(below === undefined ? [] : [below]));
    }
    if (below !== undefined) children.get(thread)?.add(below);
  }
  return [...children].map(([thread, own]) => [thread, failed.has(thread), [...own]]);
}
