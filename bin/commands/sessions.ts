import { type Sessions, sessionsOf, type SessionSummary } from "../../runtime/api/reports";
import type { SessionStatus } from "../../runtime/engine/table/keys";
import { Context, type Flags } from "../cli/context";
import { currentNote } from "../cli/deployment-note";
import { openExisting } from "../cli/locate";
import { duration, table } from "../cli/render";
import { localEngine, recallLatest } from "../cli/storage";
import { EXIT } from "../cli/usage-error";
import { withDeployment } from "../cli/with-session";

export async function sessions(flags: Flags): Promise<number> {
  const context = Context.open(flags);
  const { terminal } = context;
  const read = (place: Sessions): Promise<SessionSummary[]> =>
    place.list(flags.limit ?? 20, flags.status as SessionStatus);
  const assumed = !flags.deployed && !flags.storage && currentNote(context);
  const found = flags.deployed || assumed ? await withDeployment(context, read) : await listLocal(context, read);
  if (assumed && !flags.json) terminal.note("This is the deployment. For this machine: hark sessions -s sqlite");

  if (flags.json) {
    terminal.printJson(JSON.stringify(found));
  } else if (found.length === 0) {
    terminal.note("There are no sessions.");
  } else {
    const rows = found.map(({ session_id, status, function: name, created, stopped }) => {
      const took = stopped ? duration(Date.parse(stopped) - Date.parse(created)) : "";
      return [session_id, status, name, `${created.slice(0, 19)}Z`, took];
    });
    terminal.print(table([["SESSION", "STATUS", "FUNCTION", "STARTED", "TOOK"], ...rows]));
  }
  return EXIT.ok;
}

async function listLocal(
  context: Context,
  read: (place: Sessions) => Promise<SessionSummary[]>,
): Promise<SessionSummary[]> {
  const storage = await openExisting(context, context.flags.storage ?? recallLatest(context)?.storage ?? "sqlite");
  try {
    return storage ? await read(sessionsOf(localEngine(context.config, storage))) : [];
  } finally {
    storage?.close();
  }
}
