/** The files of one program, in either language: each is read once, and none may lead back to itself. */
import { dirname, relative, sep } from "node:path";
import type { SourceFile } from "../runtime/vm/executable";
import { COMPILER_LIMITS } from "./limits";
import { type Project, shownPath, UnreadableFile } from "./project";
import { counted, Diagnostics, type Position, Reporter } from "./reporter";

export interface Source {
  /** Absolute. */
  readonly path: string;
  readonly file: SourceFile;
  readonly reporter: Reporter;
}

export class Sources {
  readonly diagnostics = new Diagnostics();
  readonly main: Source;
  /** A file could not be read or parsed. With definitions missing, checking names would only add false errors. */
  incomplete = false;

  private readonly known = new Map<string, Source>();
  /** The chain of files that led to the one being loaded. */
  private readonly loading: Source[] = [];

  constructor(
    readonly project: Project,
    private readonly mainPath: string,
    text: string,
  ) {
    this.main = this.add(mainPath, text);
  }

  /** `keyword` is the statement that names the file. Gives undefined if it has reported a problem. */
  open(path: string, from: Source, at: Position, keyword: string): Source | undefined {
    const known = this.known.get(this.project.identity(path));
    if (known && this.loading.includes(known)) {
      const cycle = [...this.loading.slice(this.loading.indexOf(known)), known].map(({ file }) => file.path);
      const suggestion = `Move what they share into a file that ${keyword}s none of them.`;
      return this.refuse(from, at, `This \`${keyword}\` makes a cycle: ${cycle.join(" -> ")}.`, suggestion);
    }
    if (known) return known;
    if (this.known.size >= COMPILER_LIMITS.files) {
      from.reporter.fatal(
        at,
        `The program has more than ${counted(COMPILER_LIMITS.files, "file")}.`,
        "Join some of them.",
      );
    }
    try {
      return this.add(path, this.project.read(path));
    } catch (error) {
      if (!(error instanceof UnreadableFile)) throw error;
      return this.refuse(
        from,
        at,
        error.message,
        `${error.suggestion} A \`${keyword}\` path starts from this file's folder.`,
      );
    }
  }

  refuse(from: Source, at: Position, message: string, suggestion: string): undefined {
    this.incomplete = true;
    return void from.reporter.error(at, message, suggestion);
  }

  parsing<T>(parse: () => T): T {
    const errorsBefore = this.diagnostics.errorCount;
    const parsed = parse();
    this.incomplete ||= this.diagnostics.errorCount > errorsBefore;
    return parsed;
  }

  /** For following the files that `source` names. */
  within<T>(source: Source, follow: () => T): T {
    this.loading.push(source);
    const result = follow();
    this.loading.pop();
    return result;
  }

  private add(path: string, text: string): Source {
    const file = { path: relative(dirname(this.mainPath), path).replaceAll(sep, "/"), text };
    const source = { path, file, reporter: new Reporter(shownPath(path), text, this.diagnostics) };
    this.known.set(this.project.identity(path), source);
    return source;
  }
}
