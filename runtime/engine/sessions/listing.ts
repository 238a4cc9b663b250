import { FormatError } from "../../vm/errors";
import type { Engine } from "../engine";
import { pagesOf } from "../pages";
import { ifReadable } from "../table/envelope";
import { SESSION_STATUSES, sessionKey, sessionList, type SessionStatus } from "../table/keys";
import { runningSession, type SessionRecord, unsealSession } from "../table/session-record";
import { readThread } from "../table/thread-record";

export async function findSession(engine: Engine, session: string): Promise<SessionRecord | undefined> {
  const item = await engine.store.get(sessionKey(session));
  if (item) return unsealSession(item);
  const root = await readThread(engine.store, { session, thread: 0 });
  return root && runningSession(session, root.header);
}

/** A session's place in the order of a list. */
export type Place = readonly [created: number, session: string];

export interface Selection {
  readonly status?: SessionStatus;
  /** Those of its subtree. */
  readonly quota?: string;
  readonly after?: Place;
}

/** Newest first. It reads the index, so it may lag behind by a moment. `next` is there if more follow. */
export async function listSessions(
  engine: Engine,
  limit: number,
  { status, quota, after }: Selection = {},
): Promise<{ sessions: SessionRecord[]; next?: Place }> {
  const statuses = status ? [status] : SESSION_STATUSES;
  const found = await Promise.all(statuses.map((each) => newest(engine, sessionList(each, quota), limit + 1, after)));
  const places = [...new Map(found.flat().map((place) => [place[1], place])).values()].sort(order);
  const items = await engine.store.getMany(places.slice(0, limit).map(([, session]) => sessionKey(session)));
  const sessions = items.flatMap((item, index): SessionRecord[] => {
    if (!item) return [];
    const record = ifReadable(() => unsealSession(item));
    if (!(record instanceof FormatError)) return [record];
    const [created, id] = places[index];
    const listed = statuses[found.findIndex((list) => list.includes(places[index]))];
    return [{ id, name: "(unreadable)", status: listed, created }];
  });
  return {
    sessions: sessions.filter((session) => (status ?? session.status) === session.status),
    next: places.length > limit ? places[limit - 1] : undefined,
  };
}

/** The index keeps sessions of the same millisecond in no known order, so this reads to the end of such a run. */
async function newest({ store }: Engine, list: string, count: number, after?: Place): Promise<Place[]> {
  const places: Place[] = [];
  for await (const page of pagesOf(store, list, { newestFirst: true, until: after?.[0], limit: count + 1 })) {
    const listed = page.map(({ at, partition }): Place => [at, partition]);
    places.push(...listed.filter((place) => !after || order(after, place) < 0));
    if (places.length > count && places[places.length - 1][0] < places[count - 1][0]) break;
  }
  return places;
}

function order(a: Place, b: Place): number {
  return b[0] - a[0] || Number(a[1] > b[1]) - Number(a[1] < b[1]);
}
