import { reportToJson } from "../../runtime/api/reports";
import { isDriven } from "../../runtime/local/drivers";
import { processHost } from "../../runtime/local/process-host";
import { acknowledge } from "../cli/advice";
import { carryOn } from "../cli/carry-on";
import { Context, type Flags } from "../cli/context";
import { localEngine } from "../cli/storage";
import { EXIT } from "../cli/usage-error";
import { watch } from "../cli/watch";
import { type Place, withSession } from "../cli/with-session";

/** A server leaves a session alone if its Python is missing, and that must not keep it from being stopped by force. */
const FORCED_PATIENCE = 3000;

export async function cancel(flags: Flags, [key]: readonly string[]): Promise<number> {
  const context = Context.open(flags);
  return withSession(context, key, async (place) => {
    const { session, client } = place;
    if (!(await client.cancel(session, flags.force))) return reportStopped(context, place);
    const heading = `Cancelling session ${session}.`;
    if (flags.async) await acknowledge(context, place, heading);
    // A session that is cancelled is what the user asked for, so it is no failure of this command.
    else if ((await seeThrough(context, place, heading)) === EXIT.interrupted) return EXIT.interrupted;
    return EXIT.ok;
  });
}

async function seeThrough(context: Context, place: Place, heading: string): Promise<number | undefined> {
  const { session, storage } = place;
  if (!storage) return watch(context, place, heading);
  const engine = localEngine(context.config, storage);
  const host = processHost();
  const halting = context.flags.force;
  const stepInAt = halting ? Date.now() + FORCED_PATIENCE : Infinity;
  const isInOtherHands = async (): Promise<boolean> => Date.now() < stepInAt && isDriven(engine, host, session);
  return (await watch(context, place, heading, isInOtherHands)) ?? carryOn(context, { session, storage }, { halting });
}

async function reportStopped({ terminal, flags }: Context, { session, client }: Place): Promise<number | undefined> {
  const report = await client.report(session);
  if (!report) return undefined;
  if (flags.json) terminal.printJson(reportToJson(report));
  terminal.tell(`Session ${session} had stopped already. Its status is ${report.status}.`, "yellow");
  return EXIT.ok;
}
