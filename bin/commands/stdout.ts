import { Context, type Flags } from "../cli/context";
import { EXIT } from "../cli/usage-error";
import { withSession } from "../cli/with-session";

export async function stdout(flags: Flags, [id]: readonly string[]): Promise<number> {
  const context = Context.open(flags);
  const output = await withSession(context, id, ({ client, session }) => client.output(session));
  if (flags.json) context.terminal.printJson(JSON.stringify(output));
  else for (const { text } of output) context.terminal.print(text);
  return EXIT.ok;
}
