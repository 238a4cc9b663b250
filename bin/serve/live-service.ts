import { loadEnvFile } from "../../compiler/config/load";
import type { Config } from "../../compiler/config/schema";
import type { Service } from "../../runtime/api/service";
import { Cache } from "../../runtime/engine/cache";
import { publish } from "../../runtime/engine/code";
import type { Engine } from "../../runtime/engine/engine";
import type { Code } from "../../runtime/engine/table/thread-record";
import { LocalForeign } from "../../runtime/foreign/local-foreign";
import type { Foreign, ForeignCall, ForeignResult, Signal } from "../../runtime/ports";
import { checkPython } from "../cli/project";
import { localEngine } from "../cli/storage";
import { loadWhereabouts, saveWhereabouts, type Whereabouts } from "../cli/whereabouts";
import type { Edition } from "./edition";
import { ForeignWorkers } from "./foreign-workers";

interface Installed {
  readonly edition: Edition;
  readonly code: Code;
  readonly workers: ForeignWorkers;
}

/** The last edition that was sound. New sessions start on its code, and all calls go to its workers. */
export class LiveService implements Foreign {
  readonly service: Service;
  /** For each session that a request waits for, what to abort when its thread 0 ends. */
  readonly awaited = new Map<string, AbortController>();
  private readonly places = new Cache<Whereabouts>(10_000);
  private readonly retiring = new Set<Promise<void>>();

  private constructor(
    readonly engine: Engine,
    private current: Installed,
  ) {
    this.service = { engine, code: async () => this.current.code, controlOverHttp: true };
  }

  static async open(engine: Engine, edition: Edition): Promise<LiveService> {
    return new LiveService(engine, await install(engine, edition));
  }

  get edition(): Edition {
    return this.current.edition;
  }

  get config(): Config {
    return this.edition.context.config;
  }

  /** If this throws, nothing has changed. */
  async replace(edition: Edition): Promise<void> {
    const previous = this.current;
    this.current = await install(this.engine, edition);
    // The engine reads a setting each time that it needs one.
    Object.assign(this.engine.settings, localEngine(this.config, this.engine).settings, {
      url: this.engine.settings.url,
    });
    const retired = previous.workers.retire().finally(() => this.retiring.delete(retired));
    this.retiring.add(retired);
  }

  async call(call: ForeignCall, signal: Signal): Promise<ForeignResult> {
    const { root } = await this.whereabouts(call.context.session);
    return this.current.workers.use(root, (foreign) => foreign.call(call, signal));
  }

  /** A session that has none on record began here. The first record stands, so that of `hark run` is kept. */
  whereabouts(session: string): Promise<Whereabouts> {
    const { context, built } = this.edition;
    return this.places.get(session, async () => {
      if (built.root !== context.config.root) await saveWhereabouts(context, this.engine, session, built.root);
      return loadWhereabouts(context, this.engine, session);
    });
  }

  /** Says why some code's Python imports cannot work here, if they cannot. */
  async pythonProblem(code: Code, root: string): Promise<string | undefined> {
    const { imports } = (await this.engine.program(code)).executable;
    const python = imports.filter(({ language }) => language === "python");
    return (await this.current.workers.use(root, (foreign) => foreign.checkPython(python))).at(0)?.message;
  }

  async close(): Promise<void> {
    await Promise.all([this.current.workers.retire(), ...this.retiring]);
  }
}

/** The env file is read once, so that a bad edit to it cannot reach the edition that is being served. */
async function install({ blobs }: Engine, edition: Edition): Promise<Installed> {
  const { context, built } = edition;
  const env = { ...loadEnvFile(context.config), ...process.env };
  const pythonSource = context.config.project.python_src;
  const workers = new ForeignWorkers(
    async (root) => new LocalForeign({ root, pythonSource, concurrency: "threads", blobs, env }),
  );
  await workers.use(built.root, (foreign) => checkPython(foreign, built));
  return { edition, workers, code: await publish(blobs, built) };
}
