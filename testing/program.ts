import { dirname, resolve } from "node:path";
import { compileProject } from "../compiler/build";
import { compileSource } from "../compiler/compile";
import { defaultConfig, findConfig, loadConfig } from "../compiler/config/load";
import type { Config } from "../compiler/config/schema";
import { fromWire } from "../runtime/engine/wire";
import { DEFAULT_SETTINGS, type Settings } from "../runtime/engine/settings";
import { toWire } from "../runtime/foreign/js/wire";
import type { Executable } from "../runtime/vm/executable";
import type { Value } from "../runtime/vm/values";
import { TestError } from "./test-error";
import type { SimulateOptions } from "./types";

/** What to run. It has no bundle, so nothing can reach the project's real functions. */
export interface Subject {
  readonly executable: Executable;
  readonly config: Config;
  readonly entry?: string;
  readonly args?: readonly Value[];
  readonly mocks?: SimulateOptions["mocks"];
}

export function subjectOf({ file, source, function: entry, args = [], mocks }: SimulateOptions): Subject {
  if (file === undefined && source === undefined) throw new TestError("Give the program, as `file` or as `source`.");
  const path = resolve(file ?? "main.hk");
  const found = findConfig(dirname(path));
  const config = found ? loadConfig(found) : defaultConfig(process.cwd());
  const { root } = config;
  const { executable } =
    source === undefined
      ? compileProject(path, { root, pythonSource: config.project.python_src })
      : compileSource(source, { path, root });
  return { executable, config, entry, args: args.map(valueOf), mocks };
}

export function valueOf(value: unknown): Value {
  return fromWire(toWire(value));
}

/** The project's own limits hold in its tests. Its callbacks get a host that cannot exist. */
export function settingsOf({ instance, limits, pools }: Config): Partial<Settings> {
  const timeouts = Object.entries(pools).flatMap(([name, { lambda_timeout }]) =>
    lambda_timeout ? [[name, lambda_timeout * 1000] as const] : [],
  );
  const given = Object.fromEntries(Object.entries(limits).filter(([, limit]) => limit !== undefined));
  return {
    url: "https://hark.invalid",
    callTimeout: instance.lambda_timeout * 1000,
    poolTimeouts: new Map(timeouts),
    limits: { ...DEFAULT_SETTINGS.limits, ...given },
  };
}
