import { join } from "node:path";
import { shownPath } from "../../compiler/project";
import { type Edition, triggered } from "./edition";

const KEYS = { on_http: "enable_api = true", on_upload: "upload_triggers", on_schedule: "schedules" } as const;

/** A line for each way to start a session, and for each handler that lacks one. */
export function describeTriggers({ context, handlers, schedules }: Edition, uploads: string): string[] {
  const { config } = context;
  const folders = config.instance.upload_triggers.map(
    ([bucket, prefix, suffix]) => `on_upload: ${join(shownPath(uploads), bucket, `${prefix}*${suffix}`)}`,
  );
  const times = schedules.map(({ name, cron }) => {
    const next = cron.next(new Date(Date.now())).toISOString().slice(0, 16).replace("T", " ");
    return `on_schedule: ${name}, next at ${next} UTC`;
  });
  const idle = handlers
    .filter((name) => !triggered(config)[name])
    .map((name) => `${name}: ${name === "on_http" ? "a deployment" : "it"} needs ${KEYS[name]} in hark.toml`);
  const http = handlers.includes("on_http")
    ? []
    : ["There is no on_http, so only callbacks and the control API are served."];
  return [...http, ...folders, ...times, ...idle];
}
