import { CompileError } from "../../compiler/diagnostics";
import { shownPath } from "../../compiler/project";
import { MemoryBlobs } from "../../runtime/local/memory-blobs";
import { Context, type Flags } from "../cli/context";
import { build, checkPython, openForeign, warn } from "../cli/project";
import { EXIT } from "../cli/usage-error";

export async function check(flags: Flags, [given]: readonly string[]): Promise<number> {
  const context = Context.open(flags, given);
  const { terminal } = context;
  const file = context.programFile(given);
  try {
    const built = await build(context, file);
    await checkPython(await openForeign(context, built.root, new MemoryBlobs()), built);
    if (flags.json) {
      terminal.printJson(JSON.stringify({ ok: true, diagnostics: built.warnings }));
    } else {
      warn(context, built);
      terminal.note(`${shownPath(file)} has no errors.`, "green");
    }
    return EXIT.ok;
  } catch (error) {
    if (!flags.json || !(error instanceof CompileError)) throw error;
    terminal.printJson(JSON.stringify({ ok: false, diagnostics: error.diagnostics }));
    return EXIT.usage;
  }
}
