import type { Engine } from "./engine";
import { counterKey } from "./table/keys";
import type { Tenancy } from "./tenants/tenancy";
import { OverLimit } from "./thread/meter";

const FIRST_BLOCK = 16;
const LARGEST_BLOCK = 1024;
const SESSIONS_KEPT = 1000;
/** Far shorter than a session is kept, so that a block cannot outlive its session and meet a new one of the same id. */
const BLOCK_LIFE = 600_000;

interface Block {
  next: number;
  last: number;
  size: number;
  drawn: number;
  drawing?: Promise<void>;
}

/** A worker draws numbers in blocks and shares them among its threads, so a session's counter takes few writes. */
export class ThreadNumbers {
  private readonly blocks = new Map<string, Block>();

  async take(engine: Engine, session: string, tenancy?: Tenancy): Promise<number> {
    const now = engine.clock.now();
    let block = this.blocks.get(session);
    if (!block || now - block.drawn > BLOCK_LIFE) {
      if (this.blocks.size >= SESSIONS_KEPT) this.blocks.clear();
      this.blocks.set(session, (block = { next: 1, last: 0, size: FIRST_BLOCK, drawn: now }));
    }
    while (block.next > block.last) await (block.drawing ??= this.draw(engine, session, block, tenancy));
    return block.next++;
  }

  private async draw(engine: Engine, session: string, block: Block, tenancy?: Tenancy): Promise<void> {
    try {
      if (tenancy && tenancy.limit("threads") < Infinity) {
        const { added, over } = await tenancy.takeThreads(block.size);
        if (over) throw new OverLimit(over);
        block.size = added;
      }
      block.last = await engine.store.increment(counterKey(session, "threads"), block.size);
      block.next = block.last - block.size + 1;
      block.size = Math.min(2 * block.size, LARGEST_BLOCK);
      block.drawn = engine.clock.now();
    } finally {
      block.drawing = undefined;
    }
  }
}
