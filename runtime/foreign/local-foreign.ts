import { resolve } from "node:path";
import { packageFile } from "../package-root";
import type { Blobs, Foreign, ForeignCall, ForeignResult } from "../ports";
import { type Concurrency, JsRunner } from "./js/js-runner";
import { type PythonImport, type PythonProblem, PythonRunner } from "./python-runner";

export interface LocalForeignOptions {
  readonly root: string;
  /** The folder of the project's Python, absolute or relative to `root`. */
  readonly pythonSource: string;
  readonly concurrency: Concurrency;
  readonly blobs: Blobs;
  /** Variables laid over this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
}

/** Runs a project's JavaScript and Python on this machine, in this process's working directory. No worker starts until a call needs it. */
export class LocalForeign implements Foreign {
  private readonly js: JsRunner;
  private readonly python: PythonRunner;

  constructor({ pythonSource, concurrency, blobs, ...options }: LocalForeignOptions) {
    const root = resolve(options.root);
    const env = { ...process.env, ...options.env };
    this.js = new JsRunner({ workerScript: packageFile("dist", "foreign-worker.js"), root, concurrency, blobs, env });
    this.python = new PythonRunner(root, pythonSource, env);
  }

  call(call: ForeignCall, signal: AbortSignal): Promise<ForeignResult> {
    return this[call.language].call(call, signal);
  }

  /** Reports a missing interpreter and missing modules. A missing function shows only when it is called. */
  checkPython(imports: readonly PythonImport[]): Promise<PythonProblem[]> {
    return this.python.check(imports);
  }

  /** Stops every worker. Calls that are still running, and any made later, are `lost`. */
  async close(): Promise<void> {
    await Promise.all([this.js.close(), this.python.close()]);
  }
}
