export function countWords(line: string): number {
  return line.match(/\S+/g)?.length ?? 0;
}
