import { describeAst } from "../../compiler/compile";
import { Context, type Flags } from "../cli/context";
import { EXIT } from "../cli/usage-error";

export async function ast(flags: Flags, [given]: readonly string[]): Promise<number> {
  const context = Context.open(flags, given);
  const { text, json } = describeAst(context.programFile(given));
  if (flags.json) context.terminal.printJson(JSON.stringify(json));
  else context.terminal.print(text);
  return EXIT.ok;
}
