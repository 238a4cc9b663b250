/** The shapes that several answers share. */
import { PRICED } from "../../engine/billing/prices";
import { SESSION_STATUSES } from "../../engine/table/keys";
import { MEASURES } from "../../engine/tenants/quotas";
import {
  choice,
  each,
  type Fields,
  flag,
  list,
  number,
  orNull,
  record,
  ref,
  type Schema,
  text,
  time,
  whole,
} from "./json-schema";

const THREAD_STATUSES = ["ready", "running", "waiting", "finished", "broken", "cancelled"];

const summary = {
  session_id: text(),
  status: choice(...SESSION_STATUSES),
  function: text("The one that it began with."),
  created: time(),
  stopped: orNull(time()),
};

const place = { function: text(), file: text(), line: whole() };

const thread = {
  thread: whole(),
  parent: orNull(whole()),
  function: text("The one that it began with."),
  status: choice(...THREAD_STATUSES),
  error: orNull(ref("Failure")),
};

const cost = {
  threads: whole(),
  seconds: number("For which workers had those threads, summed over them."),
  amounts: ref("Amounts"),
  dollars: number(),
};

export const TOKEN = {
  id: text(),
  quota: orNull(text("An administrator's token has none.")),
  connector: orNull(text("The token can only take this connector's actions.")),
  label: orNull(text()),
  created: time(),
};

const milliseconds = number("In milliseconds.");
const instant = whole("In milliseconds since 1970.");

function events(common: Fields): Schema {
  const event = (kind: string, required: Fields, optional?: Fields): Schema =>
    record({ ...common, kind: choice(...kind.split(" ")), ...required }, optional);
  return {
    oneOf: [
      event("started resumed recovered finished cancelled repaired", {}),
      event("spawned", { count: whole(), first: whole("The first new thread.") }),
      event("call", { name: text(), duration: milliseconds }, { error: text("The kind of error that it raised.") }),
      event("sleep", { duration: milliseconds }),
      event(
        "wait",
        { count: whole("How many futures.") },
        { on: text("What it waited for, if not futures."), holder: text("The session that held the permit.") },
      ),
      event("broken", { error: text() }),
    ],
  };
}

export const COMPONENTS: Fields = {
  Error: record({ error: text("What was wrong, for a person to read.") }),
  Session: record(summary),
  Report: record({
    ...summary,
    result: orNull(record({ json: text("With exact integers."), text: text("As print shows it.") })),
    output: list(ref("Line")),
    errors: list(ref("Failure")),
    threads: { ...record({}, each(THREAD_STATUSES, whole())), description: "How many have each status." },
  }),
  Line: record({ thread: whole(), time: time(), text: text() }),
  Failure: record({
    thread: whole(),
    kind: text(),
    message: text(),
    trace: list(ref("TraceFrame"), "Outermost first."),
  }),
  TraceFrame: record({ ...place, thread: whole() }),
  Event: events({ thread: whole(), time: time() }),
  Lane: record({
    ...thread,
    callback: flag(),
    created: instant,
    ended: orNull(instant),
    calling: flag("It is in a foreign call, which is not among its events yet."),
    printed: whole("How many lines."),
    events: list(events({ time: instant })),
    gap: orNull(whole("The index in events at which some were not kept.")),
  }),
  Thread: record({
    ...thread,
    frames: list(record({ ...place, variables: orNull(list(ref("Variable"))) }), "The running one is last."),
    omitted_frames: whole("How many are left out, after the outermost ten."),
    started_at: orNull(ref("TraceFrame"), "The line that started it."),
    result: orNull(text()),
  }),
  Variable: record({
    name: text(),
    value: text("For a person to read. A long one is cut short."),
    captured: flag("It belongs to an enclosing function, or is a Starlark global."),
  }),
  Amounts: record(each(PRICED, number())),
  Cost: record({
    session_id: text(),
    estimate: flag("It ran locally, and the figures are what it would take on AWS."),
    elapsed_seconds: number(),
    prices: { ...ref("Amounts"), description: "In dollars for a million." },
    total: record(cost),
    functions: list(record({ function: text(), ...cost }), "By the function that threads began with."),
    calls: list(record({ function: text(), count: whole(), seconds: number() }), "Foreign calls and http."),
  }),
  Quota: record({
    name: text(),
    limits: record(each(MEASURES, orNull(whole()))),
    hosts: orNull(list(text()), "If null, it has its parent's."),
    used: { ...record(each(MEASURES, whole())), description: "By the running sessions of its subtree." },
  }),
  Token: record(TOKEN),
  Action: record({
    lease_id: text(),
    lease_until: time(),
    session_id: text(),
    idempotency_key: text("The same on every attempt."),
    attempt: whole("From 1."),
    input_json: text("The input, as JSON with exact integers."),
  }),
};
