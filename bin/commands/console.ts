import { Context, type Flags } from "../cli/context";
import { currentNote } from "../cli/deployment-note";
import { reportError } from "../cli/report-error";
import { recallLatest } from "../cli/storage";
import { EXIT } from "../cli/usage-error";
import { withDeployment } from "../cli/with-session";
import { type Instance, remoteInstance } from "../console/instance";
import { LocalInstance } from "../console/local-instance";
import { serveConsole } from "../console/server";

const DEFAULT_PORT = 3100;

export async function webConsole(flags: Flags & { readonly port?: number }): Promise<number> {
  const context = Context.open(flags);
  const { terminal } = context;
  const instance = await openInstance(context);
  try {
    const listener = await serveConsole(instance, flags.port ?? DEFAULT_PORT, (error) => reportError(terminal, error));
    const stopped = new Promise((resolve) => {
      for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, resolve);
    });
    terminal.note(`The console for ${instance.name} is at this address, until you press Ctrl-C:`);
    terminal.print(listener.url);
    await stopped;
    await listener.close();
    return EXIT.ok;
  } finally {
    await instance.close();
  }
}

/** The same place as `hark sessions` would list. */
function openInstance(context: Context): Promise<Instance> {
  const { deployed, storage, context: named } = context.flags;
  const isRemote = deployed || named !== undefined || (!storage && currentNote(context));
  if (!isRemote) return LocalInstance.open(context, storage ?? recallLatest(context)?.storage ?? "sqlite");
  return withDeployment(context, async (client) => {
    // Credentials that do not work are better reported here than in the page.
    await client.list(1);
    return remoteInstance(named === undefined ? "the deployment" : `context ${named}`, client);
  });
}
