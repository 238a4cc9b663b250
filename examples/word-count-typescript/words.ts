import { readFile } from "node:fs/promises";

type Counts = Record<string, number>;

export async function readChunks(path: string, linesEach: number): Promise<string[]> {
  const bytes = await readFile(path);
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  const lines = new TextDecoder(encoding, { fatal: true })
    .decode(bytes)
    .trimEnd()
    .split(/\r\n?|\n/);
  const chunks: string[] = [];
  for (let start = 0; start < lines.length; start += linesEach) {
    chunks.push(lines.slice(start, start + linesEach).join("\n"));
  }
  return chunks;
}

/** Short words would crowd out the telling ones, so only those of five letters or more count. */
export function countWords(text: string): Counts {
  const counts = new Map<string, number>();
  for (const [word] of text.toLowerCase().matchAll(/\p{L}{5,}/gu)) counts.set(word, (counts.get(word) ?? 0) + 1);
  return Object.fromEntries(counts);
}

export function commonest(parts: Counts[], howMany: number): Counts {
  const totals = new Map<string, number>();
  for (const [word, count] of parts.flatMap((part) => Object.entries(part)))
    totals.set(word, (totals.get(word) ?? 0) + count);
  const ranked = [...totals].sort(([a, countA], [b, countB]) => countB - countA || (a < b ? -1 : 1));
  return Object.fromEntries(ranked.slice(0, howMany));
}
