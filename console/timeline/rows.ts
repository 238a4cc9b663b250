import type { Lane } from "../lanes";
import type { Row } from "./painter";

/** Each thread under the one that started it. A search keeps those whose number, function or status has every word. */
export function rowsOf(lanes: ReadonlyMap<number, Lane>, search: string): Row[] {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = ({ thread, function: name, status }: Lane): boolean =>
    words.every((word) => word === String(thread) || `${name} ${status}`.toLowerCase().includes(word));

  const children = new Map<number | null, Lane[]>();
  for (const lane of [...lanes.values()].sort((a, b) => b.thread - a.thread)) {
    const parent = lane.parent !== null && lanes.has(lane.parent) ? lane.parent : null;
    if (!children.get(parent)?.push(lane)) children.set(parent, [lane]);
  }
  const rows: Row[] = [];
  const pending: Row[] = (children.get(null) ?? []).map((lane) => ({ lane, depth: 0, above: -1 }));
  for (let row = pending.pop(); row; row = pending.pop()) {
    const above = matches(row.lane) ? rows.push(row) - 1 : -1;
    for (const lane of children.get(row.lane.thread) ?? []) pending.push({ lane, depth: row.depth + 1, above });
  }
  return rows;
}
