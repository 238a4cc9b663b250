import { sessionsOf } from "../../runtime/api/reports";
import type { SessionStatus } from "../../runtime/engine/table/keys";
import { Context, type Flags } from "../cli/context";
import { openExisting } from "../cli/locate";
import { duration, table } from "../cli/render";
import { localEngine, recallLatest } from "../cli/storage";
import { EXIT } from "../cli/usage-error";

export async function sessions(flags: Flags): Promise<number> {
  const context = await Context.open(flags);
  const { terminal, config } = context;
  const storage = await openExisting(context, flags.storage ?? recallLatest(context)?.storage ?? "sqlite");
  const found = storage
    ? await sessionsOf(localEngine(config, storage)).list(flags.limit ?? 20, flags.status as SessionStatus)
    : [];
  storage?.close();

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
