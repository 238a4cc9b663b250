import { arityOf, checkArgumentCount, poolOf } from "../../vm/calls";
import { HarkError } from "../../vm/errors";
import { Machine } from "../../vm/machine";
import type { Program } from "../../vm/program";
import { Closure, type Value } from "../../vm/values";
import { Bill, SESSION_START } from "../billing/bill";
import { randomUuid } from "../chance";
import type { Engine } from "../engine";
import { hint, type Message, parseMessage } from "../messages";
import { runningSession, writeSession } from "../table/session-record";
import { type Code, newThread, readThread } from "../table/thread-record";
import { Tenancy } from "../tenants/tenancy";
import { createThread } from "../thread/outbox";
import { initialState, stateToValue } from "../thread/state";
import { sessionIdFor } from "./ids";

export interface Start {
  readonly code: Code;
  /** A top-level name of the program. Without it, that is `main`, or a Starlark file as a script. */
  readonly entry?: string;
  readonly args: readonly Value[];
  /** If a session has this key already, nothing new starts. */
  readonly id?: string;
  /** What a flow sees as `fctx.quota.username`. */
  readonly caller?: string;
  readonly uploaded?: boolean;
}

/** Gives the function to start at, or raises if there is none that takes that many arguments. */
export function findEntry(program: Program, entry: string, argumentCount: number): Value {
  const callee = program.exported(entry);
  if (callee === undefined) throw new HarkError("NameError", `The program has no function ${JSON.stringify(entry)}.`);
  if (callee instanceof Closure) checkArgumentCount(entry, ...arityOf(callee), argumentCount);
  return callee;
}

/**
 * Creating thread 0 is the one write that starts a session. If the caller dies after it, the rest still follows.
 * `deliver` takes the first message, instead of the queue.
 */
export async function startSession(
  engine: Engine,
  { code, entry: named, args, id, uploaded, caller = engine.settings.caller }: Start,
  deliver?: (message: Message) => Promise<void>,
): Promise<string> {
  const session = id === undefined ? randomUuid(engine.clock) : sessionIdFor(id);
  const values = await engine.values(session, code);
  const entry = named ?? values.program.defaultEntry;
  const callee = findEntry(values.program, entry, args.length);
  const continuation = Machine.begin(values.program, callee, args);
  const state = await values.save(stateToValue(initialState(continuation)));
  const pool = poolOf(callee);
  const created = engine.clock.now();
  const record = newThread(
    { ...code, name: entry, depth: 0, created, pool, caller, uploaded: uploaded || undefined, unlisted: true },
    state,
  );
  record.header.bill = new Bill().add(SESSION_START).toStored();

  const root = { session, thread: 0, pool };
  const tenancy = await Tenancy.of(engine, session);
  if (tenancy && !(await readThread(engine.store, root))) await tenancy.admit();
  if (await createThread(engine, root, record)) {
    await writeSession(engine.store, runningSession(session, record.header));
  } else if ((await readThread(engine.store, root))?.header.expired) {
    throw new HarkError("Conflict", `An old session ${session} is being deleted. Try again in a few minutes.`);
  }
  const first = hint(engine.clock, root);
  await (deliver ? deliver(parseMessage(first.body)) : engine.queue.send([first]));
  return session;
}
