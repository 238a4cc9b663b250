/** Reads a program's files, following `use`, and gives each top-level name its definition. */
import { dirname, relative, resolve, sep } from "node:path";
import { assertNever } from "../../runtime/vm/assert-never";
import { COMPILER_LIMITS } from "../limits";
import { type Project, UnreadableFile, shownPath } from "../project";
import { counted, type Diagnostics, Reporter } from "../reporter";
import type { Item, UseItem } from "./ast";
import { readAttributes } from "./attributes";
import type { Callable, Module } from "./definitions";
import { locateImport } from "./imports";
import { parse } from "./parser";
import { wrap } from "./wrappers";

/**
 * Every module of the program, the main one first. It throws if a file could not be read or parsed: with definitions
 * missing, checking names would only add false errors.
 */
export function loadModules(project: Project, path: string, text: string, diagnostics: Diagnostics): Module[] {
  const loader = new Loader(project, dirname(path), diagnostics);
  loader.load(path, text);
  if (loader.incomplete) diagnostics.throwIfErrors();
  return [...loader.modules.values()];
}

class Loader {
  readonly modules = new Map<string, Module>();
  incomplete = false;
  /** The chain of `use`s that led to the file being loaded. */
  private readonly loading: Module[] = [];

  constructor(
    private readonly project: Project,
    private readonly mainFolder: string,
    private readonly diagnostics: Diagnostics,
  ) {}

  load(path: string, text: string): Module {
    const reporter = new Reporter(shownPath(path), text, this.diagnostics);
    const file = { path: relative(this.mainFolder, path).replaceAll(sep, "/"), text };
    const module: Module = { file, reporter, definitions: new Map(), imports: [] };
    this.modules.set(this.project.identity(path), module);

    const errorsBefore = this.diagnostics.errorCount;
    const items = parse(reporter);
    this.incomplete ||= this.diagnostics.errorCount > errorsBefore;

    this.loading.push(module);
    const lines = new Map<string, number>();
    for (const item of items) {
      if (lines.has(item.name)) {
        // Only a warning, since Hark 0.5 allowed it.
        const message = `This replaces the \`${item.name}\` on line ${lines.get(item.name)}.`;
        reporter.warning(item.at, message, "Rename or remove one of them.");
      }
      lines.set(item.name, item.at.line);
      this.define(item, module, dirname(path));
    }
    this.loading.pop();
    return module;
  }

  private define(item: Item, module: Module, folder: string): void {
    const { reporter, definitions } = module;
    const { mode, ...wrapping } = readAttributes(item, reporter);
    const define = (plain: Callable): unknown => definitions.set(item.name, wrap(plain, item, wrapping, module));
    switch (item.kind) {
      case "function":
        define({ kind: "function", item, module });
        break;
      case "import": {
        const use = locateImport(item, this.project, reporter);
        const target = { language: use.language, module: use.module, name: use.name, mode };
        module.imports.push(use);
        define({ kind: "foreign", target, argumentCount: item.argumentCount });
        break;
      }
      case "use": {
        const used = this.use(item, resolve(folder, item.path), reporter);
        if (used) definitions.set(item.name, { kind: "module", module: used });
        else this.incomplete = true;
        break;
      }
      default:
        assertNever(item);
    }
  }

  private use(item: UseItem, path: string, reporter: Reporter): Module | undefined {
    const known = this.modules.get(this.project.identity(path));
    if (known && this.loading.includes(known)) {
      const cycle = [...this.loading.slice(this.loading.indexOf(known)), known].map(({ file }) => file.path);
      const suggestion = "Move what they share into a file that uses none of them.";
      return void reporter.error(item.at, `This \`use\` makes a cycle: ${cycle.join(" -> ")}.`, suggestion);
    }
    if (known) return known;
    if (this.modules.size >= COMPILER_LIMITS.files) {
      reporter.fatal(
        item.at,
        `The program has more than ${counted(COMPILER_LIMITS.files, "file")}.`,
        "Join some of them.",
      );
    }
    try {
      return this.load(path, this.project.read(path));
    } catch (error) {
      if (!(error instanceof UnreadableFile)) throw error;
      return void reporter.error(
        item.at,
        error.message,
        `${error.suggestion} A \`use\` path starts from this file's folder.`,
      );
    }
  }
}
