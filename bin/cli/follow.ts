import { reportToJson, type SessionReport, sessionsOf } from "../../runtime/api/reports";
import type { Engine } from "../../runtime/engine/engine";
import { Worker } from "../../runtime/engine/worker";
import { driveSession } from "../../runtime/local/drive";
import { processHost } from "../../runtime/local/process-host";
import type { Foreign } from "../../runtime/ports";
import type { Context, StorageKind } from "./context";
import { LiveView } from "./live-view";
import { exitStatus, showErrors } from "./outcome";
import { duration, shellWord } from "./render";
import type { SessionQueue } from "./storage";
import { EXIT } from "./usage-error";

export interface LocalSession {
  readonly session: string;
  readonly storage: StorageKind;
  readonly engine: Engine;
  readonly queue: SessionQueue;
  readonly foreign: Foreign;
}

/** How long threads get to save themselves after Ctrl-C. Leaving sooner loses nothing that was committed. */
const GRACE = 3000;

/** Runs a session here until it stops or the user interrupts it, and gives the exit status. `start` creates it. */
export async function follow(context: Context, local: LocalSession, start?: () => Promise<unknown>): Promise<number> {
  const { terminal } = context;
  const { session, engine, queue, foreign } = local;
  const view = new LiveView(terminal);
  const stop = new AbortController();
  const observer = { committed: view.committed.bind(view), sessionStopped: () => stop.abort() };
  const worker = new Worker(engine, foreign, processHost(), observer);

  const leave = (): never => {
    view.close();
    terminal.tell(`Interrupted. ${howToResume(context, local)}`, "yellow");
    process.exit(EXIT.interrupted);
  };
  const interrupt = (): void => {
    if (stop.signal.aborted) leave();
    stop.abort();
    setTimeout(leave, GRACE).unref();
  };
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, interrupt);

  await start?.().catch((error) => {
    view.close();
    throw error;
  });
  if (terminal.options.verbose || terminal.options.veryVerbose) terminal.tell(`Session ${session}`, "dim");
  try {
    await driveSession({ worker, receiver: queue, session, resuming: !start, stop });
  } catch (error) {
    terminal.tell(`The run has stopped on the error below. ${howToResume(context, local)}`, "yellow");
    throw error;
  } finally {
    view.close();
  }

  const report = (await sessionsOf(engine).report(session)) as SessionReport;
  if (terminal.options.json) terminal.printJson(reportToJson(report));
  if (report.status === "running") {
    terminal.tell(`Interrupted. ${howToResume(context, local)}`, "yellow");
    return EXIT.interrupted;
  }
  await queue.remove?.();
  if (!terminal.options.json) {
    view.catchUp(report);
    if (report.result) terminal.print(report.result.text);
    showErrors(terminal, report);
    terminal.note(`-- ${report.status} in ${duration(view.elapsed)}, session ${session}`);
  }
  return exitStatus(report);
}

function howToResume({ configFlag, flags }: Context, { session, storage }: LocalSession): string {
  if (storage === "memory") return "The session was in memory, so it cannot be resumed.";
  const more = [
    ...(storage === "sqlite" ? [] : ["-s", storage]),
    ...(flags.concurrency === "processes" ? ["-c", "processes"] : []),
  ];
  return `Nothing is lost. Carry on with: ${["hark", "resume", session, ...more, ...configFlag].map(shellWord).join(" ")}`;
}
