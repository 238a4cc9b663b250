import { randomUUID } from "node:crypto";
import { setTimeout as pause } from "node:timers/promises";
import { reportToJson, type SessionReport, type Sessions } from "../../runtime/api/reports";
import { TransientError } from "../../runtime/ports";
import { toJson } from "../../runtime/vm/json";
import { List } from "../../runtime/vm/list";
import { Context, type Flags } from "../cli/context";
import { openDeployment } from "../cli/deployment";
import { noteDeployment } from "../cli/deployment-note";
import { readArguments } from "../cli/entry";
import { REFRESH, spinner } from "../cli/live-view";
import { exitStatus, showErrors } from "../cli/outcome";
import { describeEvent, duration, outputTable, shellWord } from "../cli/render";
import type { Terminal } from "../cli/terminal";
import { EXIT, UsageError } from "../cli/usage-error";

const POLL = { shortest: 100, longest: 5000 };
/** So many failed polls in a row mean that the deployment is out of reach. */
const MOST_SETBACKS = 5;

export async function invoke(flags: Flags, words: readonly string[]): Promise<number> {
  const context = await Context.open(flags);
  const { terminal } = context;
  const entry = flags.function ?? "main";
  const args = toJson(List.from(readArguments(flags, words)));
  const sessions = await openDeployment(context);

  const session = randomUUID();
  const check = ["hark", "status", session, "--deployed", ...context.configFlag].map(shellWord).join(" ");
  let state = `The session may have started. See with: ${check}`;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => {
      terminal.tell(`Interrupted. ${state}`, "yellow");
      process.exit(EXIT.interrupted);
    });
  }

  await sessions.start(entry, args, session).catch((error) => {
    if (error instanceof TransientError) terminal.tell(state, "yellow");
    throw error;
  });
  noteDeployment(context, session);
  state = `The session carries on in AWS. Follow it with: ${check}`;
  if (flags.async) {
    if (flags.json) terminal.printJson(JSON.stringify({ session_id: session }));
    else terminal.print(session);
    return EXIT.ok;
  }

  if (!flags.json) terminal.note(`${entry}(...) ${session}`);
  const report = await waitFor(terminal, sessions, session).catch((error) => {
    terminal.tell(state, "yellow");
    throw error;
  });
  if (flags.verbose || flags.veryVerbose) await showEvents(terminal, sessions, session);
  if (flags.json) terminal.printJson(reportToJson(report));
  else show(terminal, report);
  return exitStatus(report);
}

/** Each poll is an invocation that the user pays for, so they thin out as the session ages. */
async function waitFor(terminal: Terminal, sessions: Sessions, session: string): Promise<SessionReport> {
  const began = Date.now();
  const elapsed = (): number => Date.now() - began;
  const ticker = setInterval(() => terminal.showProgress(`${spinner(elapsed())} ${duration(elapsed())}`), REFRESH);
  try {
    for (let setbacks = 0; ;) {
      await pause(Math.min(POLL.longest, Math.max(POLL.shortest * 2 ** setbacks, elapsed() / 10)));
      try {
        const report = await reportOnceStopped(sessions, session);
        if (report) return report;
        setbacks = 0;
      } catch (error) {
        if (!(error instanceof TransientError) || ++setbacks === MOST_SETBACKS) throw error;
      }
    }
  } finally {
    clearInterval(ticker);
    terminal.showProgress("");
  }
}

async function reportOnceStopped(sessions: Sessions, session: string): Promise<SessionReport | undefined> {
  if ((await sessions.summary(session))?.status === "running") return undefined;
  const report = await sessions.report(session);
  if (!report) throw new UsageError(`The deployment no longer has the session ${session}.`);
  return report;
}

async function showEvents(terminal: Terminal, sessions: Sessions, session: string): Promise<void> {
  const events = (await sessions.events(session)) ?? [];
  for (const event of events.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)))
    terminal.tell(`thread ${event.thread} ${describeEvent(event)}`, "dim");
}

function show(terminal: Terminal, report: SessionReport): void {
  const { output, result, status, created, stopped, session_id } = report;
  if (output.length > 0) terminal.print(outputTable(output));
  if (result) {
    terminal.note("\n=>");
    terminal.print(result.text);
  }
  showErrors(terminal, report);
  const took = stopped ? ` in ${duration(Date.parse(stopped) - Date.parse(created))}` : "";
  terminal.note(`-- ${status}${took}, session ${session_id}`);
}
