import { HarkError } from "../vm/errors";
import { runCall } from "./call-runner";
import { isCallMessage, type Message } from "./messages";
import { readThread } from "./table/thread-record";
import type { Shift } from "./thread/shift";
import type { Verdict, Worker } from "./worker";

const KIND = "DeadLettered";
const ADVICE = "Look in the function's logs for a crash, a timeout or a lack of memory.";

/** Takes a message that the queue has given up on, and breaks its thread, unless that has gone on without it. */
export async function handleDeadLetter(worker: Worker, message: Message, shift: Shift): Promise<Verdict> {
  const { engine } = worker;
  if (isCallMessage(message)) {
    await runCall(engine, message, shift.deadline, async ({ name }) => ({
      kind: "raised",
      error: { kind: KIND, message: `The Python function failed to take the call to ${name}. ${ADVICE}`, trace: [] },
      output: [],
    }));
    return { kind: "done" };
  }
  const header = (await readThread(engine.store, message))?.header;
  const stuck = header && (header.tries || header.message === message.id || (header.claimed ?? 0) < message.sent);
  if (!stuck) return { kind: "done" };
  const cause = header.cause ?? ADVICE;
  return worker.handle(message, shift, new HarkError(KIND, `No worker could handle the thread's message. ${cause}`));
}
