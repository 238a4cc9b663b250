import type { ProjectBuild } from "../../compiler/build";
import type { Config } from "../../compiler/config/schema";
import { CompileError } from "../../compiler/diagnostics";
import { shownPath } from "../../compiler/project";
import { handlerArity, type HandlerName, handlerProblem } from "../../runtime/api/triggers/handlers";
import { Program } from "../../runtime/vm/program";
import type { Context } from "../cli/context";
import { build } from "../cli/project";
import { readSchedules, type Schedule } from "./schedules";

/** The project as it stood at one moment, and compiled. */
export interface Edition {
  readonly context: Context;
  readonly file: string;
  readonly built: ProjectBuild;
  readonly handlers: readonly HandlerName[];
  readonly schedules: readonly Schedule[];
}

/** Throws a `CompileError` if the program is wrong, or lacks a handler that hark.toml has a trigger for. */
export async function compileEdition(context: Context, given: string | undefined): Promise<Edition> {
  const file = context.programFile(given);
  const built = await build(context, file);
  const program = new Program(built.executable);
  const handlers = Object.entries(triggered(context.config))
    .map(([name, needed]) => ({ name: name as HandlerName, needed }))
    .filter(({ name, needed }) => needed || handlerArity(program, name) !== undefined)
    .map(({ name }) => name);
  const problems = handlers.flatMap((name) => handlerProblem(program, name) ?? []);
  if (problems.length > 0) {
    throw new CompileError(problems.map((message) => ({ severity: "error", file: shownPath(file), message })));
  }
  return { context, file, built, handlers, schedules: readSchedules(context.config) };
}

/** Which handlers a deployment would call. */
export function triggered({ instance }: Config): Record<HandlerName, boolean> {
  return {
    on_http: instance.enable_api,
    on_upload: instance.upload_triggers.length > 0,
    on_schedule: instance.schedules.length > 0,
  };
}
