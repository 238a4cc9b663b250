import { CALLBACK_PATH, sessionOfCallback } from "../../runtime/engine/sharing/callbacks";
import { acknowledge } from "../cli/advice";
import { Context, type Flags } from "../cli/context";
import { checkJson } from "../cli/entry";
import { EXIT, UsageError } from "../cli/usage-error";
import { withSession } from "../cli/with-session";

export async function resolve(flags: Flags, [given, json]: readonly string[]): Promise<number> {
  const context = Context.open(flags);
  const id = given.split(CALLBACK_PATH).at(-1) as string;
  const session = sessionOfCallback(id);
  if (!session) throw new UsageError(`${JSON.stringify(given)} is not the "id" or the "url" that callback() gives.`);
  checkJson("The value", json);
  return withSession(context, session, async (place) => {
    await place.client.resolve(id, json);
    await acknowledge(context, place, `Delivered to session ${session}.`);
    return EXIT.ok;
  });
}
