import type { ThreadHeader } from "../../engine/table/thread-record";
import type { Principal } from "../../engine/tenants/tokens";
import { fillPage, readRoot, select } from "../inspection/selection";
import { inspectThread } from "../inspection/threads";
import { laneOf } from "../inspection/timeline";
import { ofSession } from "./route";

/** In `inspect` and `timeline` the query may have `threads`, such as `0,4-9,200-`. The default is all of them. */
export const INSPECTION_ROUTES = {
  /** The program's own files, as they were when the session began. */
  source: ofSession("GET", "/source", async ({ engine }, { id, principal }) => {
    const root = await readRoot(engine, id);
    if (!root) return undefined;
    const withheld = isWithheld(principal, root);
    const files = withheld ? [] : (await engine.program(root)).executable.files.filter(({ library }) => !library);
    return { withheld, files: files.map(({ path, text }) => ({ path, text })) };
  }),

  /** Each thread's frames, with their lines and variables. */
  inspect: ofSession("GET", "/inspection", async ({ engine }, { id, query, principal }) => {
    const selection = await select(engine, id, query.get("threads"), 200);
    if (!selection) return undefined;
    const withheld = isWithheld(principal, selection.root);
    const threads = selection.threads.filter(([, { header }]) => !header.callback);
    const page = await fillPage({ ...selection, threads }, 8, (thread, record) =>
      inspectThread(selection, thread, record, !withheld),
    );
    return { withheld, ...page };
  }),

  /** What each thread and callback did. It loads no continuation. */
  timeline: ofSession("GET", "/timeline", async ({ engine }, { id, query }) => {
    const selection = await select(engine, id, query.get("threads"), 1000);
    if (!selection) return undefined;
    const page = await fillPage(selection, 32, (thread, record) => laneOf(engine, selection, thread, record));
    return { now: engine.clock.now(), repairs: selection.root.repairs ?? 0, ...page };
  }),
};

/** The deployed program and what it holds are its operator's. A tenant gets the lines, which its traces have anyway. */
function isWithheld({ quota }: Principal, root: ThreadHeader): boolean {
  return quota !== undefined && !root.uploaded;
}
