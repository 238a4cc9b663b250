import { acknowledge } from "../cli/advice";
import { Context, type Flags } from "../cli/context";
import { checkJson } from "../cli/entry";
import { EXIT } from "../cli/usage-error";
import { withSession } from "../cli/with-session";

export async function send(flags: Flags, [key, json]: readonly string[]): Promise<number> {
  const context = Context.open(flags);
  checkJson("The message", json);
  return withSession(context, key, async (place) => {
    await place.client.send(place.session, json);
    await acknowledge(context, place, `Sent to session ${place.session}.`);
    return EXIT.ok;
  });
}
