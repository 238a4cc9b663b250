import { carryOn } from "../cli/carry-on";
import { Context, type Flags } from "../cli/context";
import { locateSession } from "../cli/locate";

export async function resume(flags: Flags, [key]: readonly string[]): Promise<number> {
  const context = Context.open(flags);
  const located = await locateSession(context, key);
  try {
    return await carryOn(context, located);
  } finally {
    located.storage.close();
  }
}
