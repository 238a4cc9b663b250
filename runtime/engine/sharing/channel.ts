/**
 * A channel is a row of numbered slots, in a partition of its own.
 *
 *     sort             item
 *     sent             a counter, from which senders draw slots, so that they never compete for one
 *     message#N        version 1: a message. Version 2: one that has been taken, or a slot that was given up on
 *     taken            its version is a slot before which no message is left
 *     receiver#T#STEP  a thread that waits for a message
 *     outside#HASH     its version is 1 more than the slot of a message from outside the session
 *
 * Senders and receivers commit to a slot before they touch it, and leave their mark there. So after a crash each finds
 * out whether it had got through.
 */
import type { Item, Key } from "../../ports";
import type { Engine } from "../engine";
import type { Address } from "../messages";
import { seal, unseal } from "../table/envelope";
import { threadKey } from "../table/keys";
import { wake } from "../waking";

const WAITING = 1;
const DONE = 2;
const RECEIVERS = "receiver#";
const WIDEST_LOOK = 64;

/** How long a receiver waits for a slot that has been drawn but not filled, when there are later ones. */
const GAP_PATIENCE = 200;

interface Marks {
  readonly sender?: string;
  readonly receiver?: string;
  /** See `Journal.print`. */
  readonly stamp?: number;
}

export interface Letter extends Marks {
  /** A saved value. */
  readonly content: Uint8Array;
}

export class Channel {
  constructor(
    private readonly engine: Engine,
    private readonly session: string,
    private readonly number: number,
  ) {}

  key(sort: string): Key {
    return threadKey({ session: this.session, thread: this.number }, sort);
  }

  async drawSlot(): Promise<number> {
    return (await this.engine.store.increment(this.key("sent"), 1)) - 1;
  }

  /** Gives false if a receiver has given up on the slot, and the sender must draw another. */
  async fill(slot: number, { content, ...marks }: Letter): Promise<boolean> {
    const { store } = this.engine;
    const key = this.slotKey(slot);
    if (!(await store.put({ ...key, version: WAITING, body: seal(marks, [content]) }, "absent"))) {
      const found = await store.get(key);
      if (!found || unseal<Marks>(found).header.sender !== marks.sender) return false;
    }
    const receivers = await store.query(key.partition, RECEIVERS);
    await wake(
      this.engine,
      receivers.map((row) => unseal<Address>(row).header),
    );
    return true;
  }

  /** The slot of the oldest message. If there is none, the next sender wakes those who are registered. */
  async oldest(): Promise<number | undefined> {
    const { store, clock } = this.engine;
    let slot = (await store.get(this.key("taken")))?.version ?? 0;
    for (let width = 1; ; width = Math.min(4 * width, WIDEST_LOOK)) {
      const rows = await store.getMany(Array.from({ length: width }, (_, index) => this.slotKey(slot + index)));
      const open = rows.findIndex((row) => row?.version !== DONE);
      slot += open < 0 ? width : open;
      if (open < 0) continue;
      if (rows[open]) return slot;
      if (((await store.get(this.key("sent")))?.version ?? 0) <= slot + 1) return undefined;
      await clock.sleep(GAP_PATIENCE);
      await store.put({ ...this.slotKey(slot), version: DONE, body: seal({}) }, "absent");
    }
  }

  /** Gives undefined if another receiver has the message. */
  async take(slot: number, receiver: string): Promise<Letter | undefined> {
    const { store } = this.engine;
    const key = this.slotKey(slot);
    for (let row: Item | undefined; (row = await store.get(key));) {
      const { header: marks, sections } = unseal<Marks>(row);
      if (row.version === DONE && marks.receiver !== receiver) break;
      const taken = { ...key, version: DONE, body: seal({ ...marks, receiver }, sections) };
      if (row.version === DONE || (await store.put(taken, WAITING))) {
        await store.put({ ...this.key("taken"), version: slot + 1, body: seal({}) }, "always");
        return { ...marks, content: sections[0] };
      }
    }
    return undefined;
  }

  async register(receiver: string, address: Address): Promise<void> {
    await this.engine.store.put({ ...this.key(RECEIVERS + receiver), version: 1, body: seal(address) }, "always");
  }

  unregister(receiver: string): Promise<void> {
    return this.engine.store.delete([this.key(RECEIVERS + receiver)]);
  }

  private slotKey(slot: number): Key {
    return this.key(`message#${slot}`);
  }
}
