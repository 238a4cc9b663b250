import { Token } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { scheduleProblems, secretProblems } from "../compiler/config/checks";
import type { Field } from "../compiler/config/fields";
import { POOL, TABLES } from "../compiler/config/schema";
import { type HarkServiceProps, type PoolProps, PropError } from "./props";

/** Holds the construct's props to the ranges of the keys in hark.toml. */
export function checkProps(service: Construct, props: HarkServiceProps): void {
  const check = (prop: string, field: Field<unknown>, value: unknown): void => {
    if (value !== undefined && !field.accepts(value)) throw new PropError(service, prop, `It must be ${field.wanted}.`);
  };
  const checkSize = (path: string, { timeout, memorySize, maxConcurrency }: PoolProps): void => {
    check(`${path}timeout in seconds`, POOL.lambda_timeout, timeout?.toSeconds({ integral: false }));
    if (!Token.isUnresolved(memorySize)) check(`${path}memorySize`, POOL.lambda_memory, memorySize);
    if (!Token.isUnresolved(maxConcurrency)) check(`${path}maxConcurrency`, POOL.max_concurrency, maxConcurrency);
  };
  checkSize("", props);
  if (props.pools?.[""]) throw new PropError(service, "pools", "A pool's name cannot be empty.");
  for (const [name, pool] of Object.entries(props.pools ?? {})) checkSize(`pools.${name}.`, pool);
  check("retentionDays", TABLES.instance.retention_days, props.retentionDays);
  for (const table of ["limits", "prices"] as const) {
    const given: Readonly<Record<string, unknown>> = props[table] ?? {};
    for (const [name, field] of Object.entries(TABLES[table])) check(`${table}.${name}`, field, given[name]);
  }
  const [misnamed] = secretProblems((props.secrets ?? []).filter((name) => !Token.isUnresolved(name)));
  if (misnamed) throw new PropError(service, "secrets", misnamed.message, misnamed.suggestion);
  const [problem] = scheduleProblems(Object.entries(props.schedules ?? {}));
  if (problem) throw new PropError(service, "schedules", problem.message, problem.suggestion);
}
