import type { Store } from "../../ports";
import { List } from "../../vm/list";
import type { Value } from "../../vm/values";
import { Vector } from "../../vm/vector";
import { EVENTS_IN_PAGE, placeOfEventPage, storeEvent, type ThreadEvent } from "../events";
import type { OutputLine } from "../observer";
import { seal } from "../table/envelope";
import { pageKey, type ThreadId } from "../table/keys";
import { NO_SECTION, type ThreadHeader } from "../table/thread-record";
import type { ValueStore } from "../value-store";

const LINES_IN_PAGE = 16;
const PAGE_SIZE = 8 * 1024;
const MOST_UNCOMMITTED_LINES = 2000;
const MOST_UNCOMMITTED_SIZE = 1024 * 1024;

/**
 * A thread's output and events. They are committed inside its record, which is why each line is stored exactly once
 * and costs no write of its own, and are moved out a page at a time. A page is always the whole of a committed
 * record's buffer, so every worker that writes it writes the same.
 */
export class Journal {
  private lines: Vector;
  private newEvents: ThreadEvent[] = [];
  private newLines: OutputLine[] = [];

  constructor(
    private readonly id: ThreadId,
    private readonly header: ThreadHeader,
    lines: Value,
    /** `lines` as saved, or undefined if they have changed since. */
    private section: Uint8Array | undefined,
  ) {
    this.lines = lines instanceof List ? Vector.from(lines.toArray()) : Vector.EMPTY;
  }

  /**
   * A line's stamp is its time in microseconds, but always later than any line that came before it in this thread, in
   * its parent or in a thread that it awaited. So output sorts by cause and effect, whatever the workers' clocks say.
   */
  print(now: number, text: string): void {
    const stamp = (this.header.stamp = Math.max(1000 * now, (this.header.stamp ?? 0) + 1));
    const time = Math.floor(stamp / 1000);
    this.lines = this.lines.push(stamp - 1000 * this.header.created).push(text);
    this.section = undefined;
    this.newLines.push({ thread: this.id.thread, index: this.header.printed++, time, text });
  }

  follow({ stamp = 0 }: Pick<ThreadHeader, "stamp">): void {
    if (stamp > (this.header.stamp ?? 0)) this.header.stamp = stamp;
  }

  note(event: ThreadEvent): void {
    this.header.events = [...this.header.events, storeEvent(event, this.header.created)];
    this.newEvents.push(event);
  }

  get hasNewOutput(): boolean {
    return this.newLines.length > 0;
  }

  get isFull(): boolean {
    if (this.newEvents.length >= 4 * EVENTS_IN_PAGE || this.newLines.length >= MOST_UNCOMMITTED_LINES) return true;
    return this.hasNewOutput && this.lines.size >= MOST_UNCOMMITTED_SIZE;
  }

  async save(values: ValueStore): Promise<Uint8Array> {
    return (this.section ??= await values.save(List.view(this.lines)));
  }

  /** What has been added since this was last called. */
  takeNews(): { events: ThreadEvent[]; output: OutputLine[] } {
    const news = { events: this.newEvents, output: this.newLines };
    this.newEvents = [];
    this.newLines = [];
    return news;
  }

  /** Call it only when nothing has been added since the last commit. */
  async turnPages(store: Store): Promise<void> {
    const { id, header, lines, section } = this;
    if (header.events.length >= EVENTS_IN_PAGE) {
      const body = seal({ page: header.eventPages, events: header.events });
      await store.put({ ...pageKey(id, "events", placeOfEventPage(header.eventPages)), version: 1, body }, "always");
      header.eventPages++;
      header.events = [];
    }
    if (section && (lines.length >= 2 * LINES_IN_PAGE || lines.size >= PAGE_SIZE)) {
      await store.put(
        { ...pageKey(id, "output", header.outputPages), version: 1, body: seal({}, [section]) },
        "always",
      );
      header.outputPages++;
      this.lines = Vector.EMPTY;
      this.section = NO_SECTION;
    }
  }
}
