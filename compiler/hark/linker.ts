import type { Constant, Executable } from "../../runtime/vm/executable";
import { ExecutableBuilder } from "../builder";
import type { Callable, FunctionDefinition, Module } from "./definitions";
import { generate } from "./generator";
import { loadLibrary, publicPart } from "./library";
import { resolve } from "./resolver";

/** Compiles every function of the modules, and those of the library that they lead to. The first is the main one. */
export function link(modules: readonly Module[]): Executable {
  const { diagnostics } = modules[0].reporter;
  const library = publicPart(loadLibrary(diagnostics));
  const builder = new ExecutableBuilder();
  const functions = new Map<FunctionDefinition, number>();

  function constantFor(definition: Callable): Constant {
    if (definition.kind === "builtin") return { builtin: definition.builtin.name };
    if (definition.kind === "foreign") return { foreign: builder.foreign(definition.target) };
    if (!functions.has(definition)) functions.set(definition, builder.reserveFunction());
    return { function: functions.get(definition)! };
  }

  const [exports] = modules.map(({ file, definitions }) => {
    builder.file(file);
    return [...definitions].flatMap(([name, definition]) =>
      definition.kind === "module" ? [] : [[name, builder.constant(constantFor(definition))] as const],
    );
  });

  // The loop also reaches the library functions that generating code adds to the map.
  for (const [definition, index] of functions) {
    const resolution = resolve(definition, library);
    if (diagnostics.errorCount > 0) continue;
    generate(definition, index, { builder, resolution, constantFor, file: builder.file(definition.module.file) });
  }
  return builder.build(exports);
}
