import type { Failure } from "../vm/trace";
import type { ThreadEvent } from "./events";
import type { ThreadId } from "./table/keys";
import type { SessionRecord } from "./table/session-record";
import type { ThreadHeader } from "./table/thread-record";

export interface OutputLine {
  readonly thread: number;
  /** Its place among the thread's lines, from 0. */
  readonly index: number;
  readonly time: number;
  readonly text: string;
}

/** What one commit added. */
export interface Progress extends ThreadId {
  readonly header: ThreadHeader;
  readonly events: readonly ThreadEvent[];
  readonly output: readonly OutputLine[];
  /** If this commit broke the thread. */
  readonly failure?: Failure;
}

/** Follows a worker, for a terminal or a log. A crash can make it miss what the table has. */
export interface Observer {
  committed?(progress: Progress): void;
  sessionStopped?(session: SessionRecord): void;
}
