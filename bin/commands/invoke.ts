import { Context, type Flags } from "../cli/context";
import { readArguments } from "../cli/entry";
import { openRemote } from "../cli/remote";
import { startRemote } from "../cli/start-remote";

export async function invoke(flags: Flags, words: readonly string[]): Promise<number> {
  const context = Context.open(flags);
  const args = readArguments(flags, words);
  return startRemote(context, await openRemote(context), async () => ({ entry: flags.function, args }));
}
