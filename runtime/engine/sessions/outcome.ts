import type { Engine } from "../engine";
import { readThread } from "../table/thread-record";
import { loadOutcomes, type Outcome } from "../thread/outcome";

const FIRST_PAUSE = 5;
const LONGEST_PAUSE = 250;

/**
 * Polls for thread 0's outcome, on behalf of a caller who is waiting. Gives undefined if there is none by `deadline`.
 * When `ended` aborts, it looks at once.
 */
export async function awaitOutcome(
  engine: Engine,
  session: string,
  deadline: number,
  ended?: AbortSignal,
): Promise<Outcome | undefined> {
  const { store, clock } = engine;
  for (let pause = FIRST_PAUSE; ; pause = Math.min(Math.ceil(1.5 * pause), LONGEST_PAUSE)) {
    const news = ended?.aborted ? undefined : ended;
    const root = await readThread(store, { session, thread: 0 });
    if (root?.header.outcome) return (await loadOutcomes(await engine.values(session, root.header), [root]))[0];
    if (clock.now() >= deadline) return undefined;
    await clock.sleep(Math.min(pause, deadline - clock.now()), news);
  }
}
