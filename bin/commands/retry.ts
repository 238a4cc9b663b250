import { acknowledge } from "../cli/advice";
import { carryOn } from "../cli/carry-on";
import { Context, type Flags } from "../cli/context";
import { EXIT } from "../cli/usage-error";
import { watch } from "../cli/watch";
import { withSession } from "../cli/with-session";

export async function retry(flags: Flags, [key]: readonly string[]): Promise<number> {
  const context = Context.open(flags);
  return withSession(context, key, async (place) => {
    const { session, client, storage } = place;
    await client.retry(session);
    const heading = `Retrying session ${session}.`;
    if (flags.async) {
      await acknowledge(context, place, heading);
      return EXIT.ok;
    }
    if (!storage) return watch(context, place, heading);
    // Whatever ran the session let go of it when it broke.
    if (!flags.json) context.terminal.note(heading);
    return carryOn(context, { session, storage });
  });
}
