import { bucketProblems, layerProblems, scheduleProblems, secretProblems, uploadProblems } from "./checks";
import { amount, checked, flag, matching, oneOf, rows, text, texts, type ValuesOf, whole } from "./fields";

/** The tables of hark.toml. docs/configuration.md describes each key. */
export const TABLES = {
  project: {
    hark_file: text("service.hk"),
    python_src: text("src"),
    data_dir: text(".hark"),
    python_requirements: text("requirements.txt"),
    package: text(undefined),
    build_cmd: text(undefined),
  },
  instance: {
    name: matching(/^[A-Za-z][A-Za-z0-9-]{0,127}$/, "a letter and then up to 127 letters, digits and hyphens"),
    architecture: oneOf("arm64", "x86_64"),
    policy_file: text(undefined),
    extra_layers: checked(texts(4), layerProblems),
    lambda_timeout: whole(240, 1, 900),
    lambda_memory: whole(128, 128, 10_240),
    env: text("hark_env.txt"),
    secrets: checked(texts(), secretProblems),
    managed_buckets: checked(texts(), bucketProblems),
    s3_access: checked(texts(), bucketProblems),
    upload_triggers: checked(rows("bucket", "prefix", "suffix"), uploadProblems),
    enable_api: flag(false),
    control_api: flag(false),
    schedules: checked(rows("name", "cron"), scheduleProblems),
    max_concurrency: whole(undefined, 2, 1000),
    retention_days: whole(30, 1, 3653),
  },
  limits: {
    threads: whole(undefined, 1),
    instructions: whole(undefined, 1),
    steps: whole(undefined, 1),
    output: whole(undefined, 1),
  },
  prices: {
    write_units: amount(),
    read_units: amount(),
    queue_requests: amount(),
    blob_writes: amount(),
    blob_reads: amount(),
    invocations: amount(),
    gb_seconds: amount(),
  },
} as const;

/** Each `[pools.NAME]`. What it leaves out is as in `[instance]`. */
export const POOL = {
  lambda_timeout: whole(undefined, 1, 900),
  lambda_memory: whole(undefined, 128, 10_240),
  max_concurrency: whole(undefined, 2, 1000),
} as const;

export type Config = { readonly [Name in keyof typeof TABLES]: ValuesOf<(typeof TABLES)[Name]> } & {
  readonly pools: Readonly<Record<string, ValuesOf<typeof POOL>>>;
  /** The folder that paths in it are relative to. */
  readonly root: string;
  /** Unless there is no file, and these are the defaults. */
  readonly path?: string;
};
