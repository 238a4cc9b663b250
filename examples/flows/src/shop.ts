class Busy extends Error {}

/** Stands for a service that has nothing to give before `readyAt`, in seconds since 1970. */
export function readSales(month: string, readyAt: number): { item: string; count: number }[] {
  if (Date.now() < readyAt * 1000) throw new Busy(`The sales for ${month} are not ready.`);
  return [
    { item: "tea", count: 2 },
    { item: "cake", count: 3 },
    { item: "tea", count: 4 },
  ];
}

export function store(table: string, rows: Record<string, number>): string {
  return `stored ${Object.keys(rows).length} rows in ${table}`;
}
