import { INBOX } from "../../vm/builtins/sharing";
import { contentHash } from "../../vm/codec";
import type { Value } from "../../vm/values";
import type { Engine } from "../engine";
import { findSession } from "../sessions/listing";
import { seal } from "../table/envelope";
import { readThread } from "../table/thread-record";
import { Channel } from "./channel";

/** `repeated`: a message with that id was sent before. `gone`: the session has finished, or was cancelled. */
export type MessageReceipt = "delivered" | "repeated" | "gone" | "unknown";

/** Sends a session a message from outside. However often it is sent under one `id`, it is received once. */
export async function sendToInbox(
  engine: Engine,
  session: string,
  message: Value,
  id: string,
): Promise<MessageReceipt> {
  const { store } = engine;
  const root = await readThread(store, { session, thread: 0 });
  if (!root || root.header.expired) return "unknown";
  const channel = new Channel(engine, session, INBOX);
  const sender = contentHash(id);
  const key = channel.key(`outside#${sender}`);
  let committed = (await store.get(key))?.version;
  const receipt = committed ? "repeated" : "delivered";
  if (root.header.closed && (await findSession(engine, session))?.status !== "broken")
    return committed ? receipt : "gone";

  const content = await (await engine.values(session, root.header)).save(message);
  while (!committed || !(await channel.fill(committed - 1, { sender, content }))) {
    const version = (await channel.drawSlot()) + 1;
    const mine = await store.put({ ...key, version, body: seal({}) }, committed ?? "absent");
    committed = mine ? version : (await store.get(key))?.version;
  }
  return receipt;
}
