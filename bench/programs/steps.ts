export function step(n: number): number {
  return n;
}
