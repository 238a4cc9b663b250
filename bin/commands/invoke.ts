import { randomUUID } from "node:crypto";
import { sessionIdFor } from "../../runtime/engine/sessions/ids";
import { toJson } from "../../runtime/vm/json";
import { List } from "../../runtime/vm/list";
import { commandFor, noteAttaching } from "../cli/advice";
import { Context, type Flags } from "../cli/context";
import { openDeployment } from "../cli/deployment";
import { noteDeployment } from "../cli/deployment-note";
import { readArguments } from "../cli/entry";
import { EXIT } from "../cli/usage-error";
import { userName } from "../cli/user";
import { unlessInterrupted, watch } from "../cli/watch";

export async function invoke(flags: Flags, words: readonly string[]): Promise<number> {
  const context = await Context.open(flags);
  const { terminal } = context;
  const entry = flags.function;
  const args = toJson(List.from(readArguments(flags, words)));
  const client = await openDeployment(context);

  const session = sessionIdFor(flags.id ?? randomUUID());
  const earlier = flags.id && (await client.summary(session));
  if (earlier) {
    noteAttaching(context, earlier);
  } else {
    const doubt = `The session may have started. See with: ${commandFor(context, "status", session)}`;
    await unlessInterrupted(terminal, doubt, () => client.start(entry, args, session, userName()));
  }
  noteDeployment(context, session);
  if (!flags.async) {
    return (await watch(
      context,
      { session, client },
      `${earlier ? earlier.function : (entry ?? "main")}(...) ${session}`,
    )) as number;
  }
  if (flags.json) terminal.printJson(JSON.stringify({ session_id: session }));
  else terminal.print(session);
  return EXIT.ok;
}
