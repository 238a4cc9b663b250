/** What each route takes and gives. Its method, path and access come from the route itself. */
import { SESSION_STATUSES } from "../../engine/table/keys";
import { MEASURES } from "../../engine/tenants/quotas";
import type { RouteName } from "../routes";
import { LARGEST_PAGE } from "../routes/sessions";
import { TOKEN } from "./components";
import {
  anything,
  choice,
  each,
  type Fields,
  flag,
  form,
  list,
  orNull,
  record,
  ref,
  type Schema,
  text,
  time,
  whole,
  within,
} from "./json-schema";

export interface Operation {
  readonly summary: string;
  readonly query?: Fields;
  readonly body?: Schema;
  readonly answer: Schema;
  /** Besides those that any route can give. */
  readonly refusals?: readonly (404 | 409 | 410 | 429)[];
}

/** What stands for `:id`, by the first part of the path. */
export const IDS: Readonly<Record<string, string>> = {
  sessions: "A session's id, or a key that has only letters, digits and _.:@=-",
  callbacks: "The id that callback() gave.",
  quotas: "The quota's name, with a dot in place of each slash.",
  tokens: "The token's id.",
  leases: "The action's lease_id.",
};

const session = { session_id: text() };
const lease = within(1, 43_200, 60, "In seconds from now.");
const threads = { threads: text("Numbers and ranges in rising order, such as 0,4-9,200-. The default is all.") };
const page = {
  highest: whole("No thread has a higher number yet."),
  next: orNull(whole("If the page is full, the number from which to ask again.")),
};
const withheld = flag("A tenant is not shown the deployed program's text or values.");

function reading(summary: string, answer: Schema, query?: Fields): Operation {
  return { summary, answer, query, refusals: [404] };
}

export const OPERATIONS: Readonly<Record<RouteName, Operation>> = {
  start: {
    summary: "Start a session",
    body: form(
      {},
      {
        function: text("The default is main, or a flow file as a script."),
        args: list(anything("Integers are read exactly.")),
        id: text("A key. If a session has it already, nothing starts, so the request is safe to repeat."),
        quota: text("The default is the token's own."),
        caller: text("What a flow sees as the user's name. A tenant's is its quota."),
        executable: text("A compiled program, to run instead of the deployed one."),
        bundle: text("That program's JavaScript. A tenant cannot send one."),
      },
    ),
    answer: record(session),
    refusals: [404, 409, 429],
  },
  list: reading(
    "List sessions, newest first",
    record({ sessions: list(ref("Session")), cursor: orNull(text("The last page has none.")) }),
    {
      limit: within(1, LARGEST_PAGE, 20, "The most in one page."),
      status: choice(...SESSION_STATUSES),
      quota: text("Only those of its subtree."),
      cursor: text("From the page before."),
    },
  ),
  status: reading("Read a session's status, cheaply enough to poll", ref("Session")),
  report: reading("Read a session's result, output and errors", ref("Report")),
  output: reading("Read what a session has printed", record({ output: list(ref("Line")) })),
  events: reading("Read what each thread did", record({ events: list(ref("Event")) })),
  cost: reading("Read a session's cost and time", ref("Cost")),
  source: reading(
    "Read the program's files, as they were when the session began",
    record({ withheld, files: list(record({ path: text(), text: text() })) }),
  ),
  inspect: reading(
    "Read each thread's lines and variables",
    record({ withheld, threads: list(ref("Thread")), ...page }),
    threads,
  ),
  timeline: reading(
    "Read the timeline of a session's threads and callbacks",
    record({
      now: whole("In milliseconds since 1970."),
      repairs: whole("How often the session has been retried."),
      threads: list(ref("Lane")),
      ...page,
    }),
    threads,
  ),
  send: {
    summary: "Send a message to a session's inbox",
    query: { id: text("Requests with the same id make one message.") },
    body: anything("The message, of up to 256 KB."),
    answer: record({ ...session, repeated: flag("A message had that id already.") }),
    refusals: [404, 410],
  },
  cancel: {
    summary: "Cancel a session",
    body: form({}, { force: flag("Run no catch or finally block.") }),
    answer: record({ ...session, asked: flag("False if it had stopped already.") }),
    refusals: [404],
  },
  retry: { summary: "Carry a broken session on", answer: record(session), refusals: [404, 409, 429] },
  resolve: {
    summary: "Deliver a value to a callback",
    body: anything("The value, of up to 256 KB."),
    answer: record(session),
    refusals: [404, 409, 410],
  },
  listQuotas: { summary: "List the quotas of the token's subtree", answer: record({ quotas: list(ref("Quota")) }) },
  setQuota: {
    summary: "Make or change a quota. A field that is left out stays as it is, and null takes a setting away",
    body: form({}, { ...each(MEASURES, orNull(whole())), hosts: orNull(list(text())) }),
    answer: ref("Quota"),
    refusals: [404],
  },
  removeQuota: {
    summary: "Remove a quota, and revoke its tokens",
    answer: record({ name: text() }),
    refusals: [404, 409],
  },
  listTokens: { summary: "List the tokens", answer: record({ tokens: list(ref("Token")) }) },
  createToken: {
    summary: "Make a token, either for a quota or for an administrator",
    body: form({}, { quota: text(), administrator: flag(), connector: text(), label: text() }),
    answer: record({ ...TOKEN, token: text("It is given only this once.") }),
    refusals: [404],
  },
  revokeToken: { summary: "Revoke a token", answer: record({ id: text() }), refusals: [404] },
  takeAction: {
    summary: "Lease a connector's action that has waited longest",
    body: form({ connector: text() }, { lease, quota: text("Whose actions. The default is the token's own.") }),
    answer: record({ action: orNull(ref("Action"), "Null if there is nothing to do.") }),
    refusals: [404],
  },
  renewLease: {
    summary: "Renew a lease. After a refusal, the connector should stop that work",
    body: form({}, { lease }),
    answer: record({ lease_until: time() }),
    refusals: [409],
  },
  answerAction: {
    summary: "Answer an action. Its holder can repeat this, and the first answer stands",
    body: {
      oneOf: [
        form({ result: anything("Of up to 256 KB.") }),
        form({ error: record({ message: text() }, { kind: text("The default is ConnectorError.") }) }),
      ],
    },
    answer: record(session),
    refusals: [409],
  },
  openapi: { summary: "Read this description", answer: { type: "object", required: ["openapi", "info", "paths"] } },
};
