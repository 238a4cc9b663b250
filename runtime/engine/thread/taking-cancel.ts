import { stopListening } from "../sharing/messaging";
import { CANCEL_LEVELS } from "../table/thread-record";
import { end } from "./ending";
import type { HeldThread } from "./held-thread";
import { CANCELLED } from "./outcome";
import { abandonCall } from "./remote-call";

/** Gives up whatever the thread was waiting for, and raises `Cancelled` there. */
export async function takeCancel(held: HeldThread): Promise<void> {
  const { header, machine } = held;
  await held.passCancelOn();
  if (!machine) return;
  if (header.remote) await abandonCall(held);
  await stopListening(held);
  header.attempt = header.remote = header.wakeAt = header.slot = header.regaining = undefined;
  header.steps++;
  header.interrupted = true;
  held.progressed = true;

  const failure = machine.failureHere(CANCELLED.kind, CANCELLED.message);
  if (header.cancelTaken === CANCEL_LEVELS.halt) await end(held, { kind: "cancelled", failure });
  else machine.propagate(failure);
}
