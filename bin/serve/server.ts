import { relative } from "node:path";
import { visible } from "../../compiler/diagnostics";
import { shownPath } from "../../compiler/project";
import { handleSchedule, handleUpload } from "../../runtime/api/triggers/events";
import type { Observer } from "../../runtime/engine/observer";
import { Pump } from "../../runtime/engine/pump";
import { expireSessions } from "../../runtime/engine/sessions/expiry";
import { Worker } from "../../runtime/engine/worker";
import { attend, SERVERS } from "../../runtime/local/drivers";
import { ExpressLane } from "../../runtime/local/express-lane";
import { processHost } from "../../runtime/local/process-host";
import type { Receiver } from "../../runtime/ports";
import { serveCallbacksAt } from "../cli/callback-base";
import type { Context } from "../cli/context";
import { warn } from "../cli/project";
import { count } from "../cli/render";
import { describeError } from "../cli/report-error";
import { rememberLatest } from "../cli/storage";
import { describeTriggers } from "./banner";
import { listen } from "./http-adapter";
import type { LiveService } from "./live-service";
import { Reloader } from "./reloader";
import { takeRequest } from "./requests";
import { Timetable } from "./schedules";
import { ServerLog } from "./server-log";
import { Shutdown } from "./shutdown";
import { Strays } from "./strays";
import { makeBucketFolders, UploadFolder } from "./upload-folder";
import { UploadLedger } from "./upload-ledger";

const CONCURRENCY = 256;
const PAUSES = { sources: 150, uploads: 500, schedules: 250, strays: 250, expiry: 60_000 };
const LONGEST_REST = 3000;
const TIME_FOR_EXPIRY = 1000;

export interface ServerOptions {
  readonly port: number;
  /** These paths are absolute. Without a file, the program is the one that hark.toml names. */
  readonly uploads: string;
  readonly file?: string;
  /** When the compilation of the first edition began. */
  readonly began: number;
}

/** Does on this machine what the stack's queue, triggers and sweep do on AWS. */
export class Server {
  /** As it was at the start, which is where the sessions are. */
  private readonly context: Context;
  private readonly host = processHost();
  private readonly log: ServerLog;
  private readonly shutdown: Shutdown;
  private readonly strays: Strays;

  constructor(
    private readonly live: LiveService,
    private readonly receiver: Receiver,
    private readonly options: ServerOptions,
  ) {
    this.context = live.edition.context;
    this.log = new ServerLog(this.context.terminal);
    this.shutdown = new Shutdown(this.context.terminal);
    this.strays = new Strays(live, this.host, this.log);
  }

  /** Serves until a signal stops it. */
  async run(): Promise<void> {
    const { live, log, strays, options } = this;
    const { clock } = live.engine;
    const { signal, shift } = this.shutdown;
    const failed = (error: unknown): void => log.failed(error);
    const worker = new Worker(live.engine, live, this.host, this.observer());
    const handle: Worker["handle"] = async (message) => {
      try {
        if (await strays.mayRun(message.session)) return await worker.handle(message, shift);
      } catch (error) {
        if (!strays.putAside(message.session, error)) throw error;
      }
      return { kind: "done" };
    };
    const express = new ExpressLane(worker, shift, (session) => strays.ours.has(session), failed);
    const pump = new Pump({ engine: live.engine, handle }, this.receiver, {
      concurrency: CONCURRENCY,
      poll: 20_000,
      signal,
      shift: () => shift,
      onError: failed,
    });
    const [reloader, uploads] = await Promise.all([this.openReloader(), this.openUploads()]);
    const timetable = new Timetable(clock.now(), async (name, due) =>
      log.about(await handleSchedule(live.service, name, due), `schedule ${name}`, "green"),
    );
    const listener = await listen(options.port, {
      handle: (event) => takeRequest(live, event, signal),
      answered: (exchange) => log.answered(exchange),
      failed,
    });
    serveCallbacksAt(live.engine, listener.url);
    const letGo = await attend(live.engine, this.host, SERVERS);
    this.announce(`Serving ${visible(shownPath(live.edition.file))} on ${listener.url}`, true);

    await Promise.all([
      pump.run(),
      this.repeat(PAUSES.sources, () => reloader.look()),
      this.repeat(PAUSES.uploads, () => uploads.look(live.config.instance.upload_triggers, clock.now(), signal)),
      this.repeat(PAUSES.schedules, () => timetable.advance(live.edition.schedules, clock.now())),
      // A pump that is full has a backlog, and a hint for each thread in that would only add to it.
      this.repeat(PAUSES.strays, () => (pump.active < CONCURRENCY ? strays.look() : express.look())).then(() =>
        Promise.all([letGo(), strays.resumers.stop(), express.drain()]),
      ),
      this.repeat(PAUSES.expiry, () => this.expire()),
      clock.sleep(Infinity, signal).then(() => listener.close()),
    ]);
    log.note("Stopped. Unfinished sessions carry on at the next start.");
  }

  private observer(): Observer {
    const { live, log, strays } = this;
    return {
      committed: (progress) => {
        const { session, thread, header, events } = progress;
        if (thread === 0 && header.outcome) live.awaited.get(session)?.abort();
        if (thread === 0 && header.closed) strays.ours.delete(session);
        else if (!header.closed) strays.ours.add(session);
        if (thread === 0 && events.some(({ kind }) => kind === "started")) {
          rememberLatest(this.context, { session, storage: "sqlite" });
          // Puts them on record, for `hark resume`.
          live.whereabouts(session).catch((error) => log.failed(error));
        }
        log.committed(progress);
      },
      sessionStopped: (record) => log.sessionStopped(record),
    };
  }

  private async openReloader(): Promise<Reloader> {
    const { live, log, options, context } = this;
    let lastRefusal: string | undefined;
    const reloader = new Reloader(live, options, {
      reloaded: () => {
        lastRefusal = undefined;
        this.strays.setAside.clear();
        this.announce(`Reloaded ${visible(shownPath(live.edition.file))}`, false);
        if (live.edition.context.dataFolder !== context.dataFolder)
          context.terminal.tell("The new data_dir takes effect at the next start.", "yellow");
        try {
          makeBucketFolders(options.uploads, live.config.instance.upload_triggers);
        } catch (error) {
          log.failed(error);
        }
      },
      refused: (error) => {
        const text = describeError(error);
        if (text !== lastRefusal) context.terminal.tell(`${text}\nThe last good program is still being served.`, "red");
        lastRefusal = text;
      },
    });
    await reloader.start();
    return reloader;
  }

  private async openUploads(): Promise<UploadFolder> {
    const { live, log, options } = this;
    makeBucketFolders(options.uploads, live.config.instance.upload_triggers);
    const ledger = await UploadLedger.open(live.engine.store, relative(live.config.root, options.uploads));
    return new UploadFolder(options.uploads, ledger, {
      uploaded: async (upload) =>
        log.about(await handleUpload(live.service, upload), `upload ${upload.bucket}/${upload.key}`, "green"),
      ignored: (path) => log.note(`${shownPath(path)} matches none of the upload_triggers.`, "yellow"),
      failed: (error) => log.failed(error),
    });
  }

  private announce(heading: string, evenIfQuiet: boolean): void {
    const { edition } = this.live;
    warn(this.context, edition.built);
    this.context.terminal[evenIfQuiet ? "tell" : "note"](heading, "green");
    for (const line of describeTriggers(edition, this.options.uploads)) this.log.note(`  ${line}`);
  }

  private async expire(): Promise<void> {
    const { engine, config } = this.live;
    const days = config.instance.retention_days;
    const deleted = await expireSessions(engine, days, engine.clock.now() + TIME_FOR_EXPIRY);
    if (deleted > 0) this.log.note(`Deleted ${count(deleted, "session")} that stopped over ${count(days, "day")} ago.`);
  }

  /** A task that is slow twice running, as a look at a huge folder is, rests longer, so as not to hog the machine. */
  private async repeat(pause: number, task: () => Promise<unknown>): Promise<void> {
    const { signal } = this.shutdown;
    for (let before = 0; !signal.aborted;) {
      const began = performance.now();
      await task().catch((error) => this.log.failed(error));
      const took = performance.now() - began;
      await this.live.engine.clock.sleep(Math.max(pause, Math.min(3 * took, 3 * before, LONGEST_REST)), signal);
      before = took;
    }
  }
}
