import { ControlClient } from "../../runtime/api/client";
import type { Context } from "./context";
import { isKnownToBeDeployed } from "./deployment-note";
import { openRemote } from "./remote";
import { localEngine, openStorage } from "./storage";
import { EXIT, UsageError } from "./usage-error";

/** Acts on quotas or tokens. They give access, so the place is never guessed: without a flag, it is this machine. */
export async function administer(context: Context, act: (client: ControlClient) => Promise<void>): Promise<number> {
  const { flags, config, terminal } = context;
  if (flags.deployed) return act(await openRemote(context)).then(() => EXIT.ok);
  if (flags.storage === "memory") throw new UsageError("With -s memory, nothing would be kept. Leave out -s.");
  if (!flags.storage && isKnownToBeDeployed(context))
    terminal.note("This is on this machine. For AWS, add --deployed.");
  const storage = await openStorage(context, flags.storage ?? "sqlite", true);
  try {
    const code = (): Promise<never> => Promise.reject(new Error("Quotas and tokens run no program."));
    await act(ControlClient.inProcess({ engine: localEngine(config, storage), code }));
    return EXIT.ok;
  } finally {
    storage.close();
  }
}
