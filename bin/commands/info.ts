import { resolve } from "node:path";
import { Context, type Flags } from "../cli/context";
import { currentNote } from "../cli/deployment-note";
import { table } from "../cli/render";
import { recallLatest } from "../cli/storage";
import { EXIT } from "../cli/usage-error";
import { version } from "../cli/version";

export async function info(flags: Flags): Promise<number> {
  const context = Context.open(flags);
  const { config, terminal } = context;
  const invoked = currentNote(context)?.session;
  const latest = invoked ? { session: invoked, storage: "deployed" } : recallLatest(context);
  const facts = {
    version: version(),
    node: process.versions.node,
    config: config.path ?? null,
    program: context.programFile(),
    python_src: resolve(config.root, config.project.python_src),
    data_dir: context.dataFolder,
    latest_session: latest?.session ?? null,
    latest_storage: latest?.storage ?? null,
  };
  if (flags.json) terminal.printJson(JSON.stringify(facts));
  else terminal.print(table(Object.entries(facts).map(([name, value]) => [name, value ?? "none"])));
  return EXIT.ok;
}
