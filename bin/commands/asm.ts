import { compileProject } from "../../compiler/build";
import { disassemble } from "../../compiler/compile";
import { Context, type Flags } from "../cli/context";
import { buildOptions } from "../cli/project";
import { EXIT } from "../cli/usage-error";

export async function asm(flags: Flags, [given]: readonly string[]): Promise<number> {
  const context = Context.open(flags, given);
  const { executable } = compileProject(context.programFile(given), buildOptions(context));
  if (flags.json) context.terminal.printJson(JSON.stringify(executable));
  else context.terminal.print(disassemble(executable));
  return EXIT.ok;
}
