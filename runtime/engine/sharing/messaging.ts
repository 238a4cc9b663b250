/** A thread's side of a channel. */
import type { Value } from "../../vm/values";
import type { HeldThread } from "../thread/held-thread";
import { Channel } from "./channel";

export async function send(held: HeldThread, number: number, message: Value): Promise<null> {
  const { engine, id, header } = held;
  const channel = new Channel(engine, id.session, number);
  const content = await held.values.save(message);
  for (;;) {
    if (header.slot === undefined) {
      header.slot = await channel.drawSlot();
      await held.checkpoint();
    }
    const filled = await channel.fill(header.slot, { sender: markOf(held), stamp: header.stamp, content });
    header.slot = undefined;
    if (filled) break;
  }
  endStep(held);
  return null;
}

/** Gives undefined if it has parked the thread. */
export async function receive(held: HeldThread, number: number): Promise<Value | undefined> {
  const { engine, id, header } = held;
  const channel = new Channel(engine, id.session, number);
  await held.emptyOutbox();
  for (let registered = false; ;) {
    const letter = header.slot === undefined ? undefined : await channel.take(header.slot, markOf(held));
    header.slot = undefined;
    if (letter) {
      await stopListening(held);
      endStep(held);
      held.journal.follow(letter);
      return (await held.values.load([letter.content]))[0];
    }

    held.checkCancel();
    const { nudges } = held.lease;
    header.slot = await channel.oldest();
    if (header.slot !== undefined) {
      await held.checkpoint();
    } else if (!registered) {
      await channel.register(markOf(held), held.address);
      header.listening = number;
      registered = true;
    } else {
      held.noteWait({ count: 1, on: "message" });
      if (await held.park(nudges)) return undefined;
    }
  }
}

export async function stopListening(held: HeldThread): Promise<void> {
  const { engine, id, header } = held;
  if (header.listening === undefined) return;
  await new Channel(engine, id.session, header.listening).unregister(markOf(held));
  header.listening = undefined;
}

function markOf({ id, header }: HeldThread): string {
  return `${id.thread}#${header.steps}`;
}

function endStep(held: HeldThread): void {
  held.header.steps++;
  held.meter.add("steps", 1);
}
