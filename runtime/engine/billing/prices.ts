/** In dollars for a million: AWS's list prices in us-east-1, for on-demand tables and arm64 functions. */
export const LIST_PRICES = {
  write_units: 0.625,
  read_units: 0.125,
  queue_requests: 0.4,
  blob_writes: 5,
  blob_reads: 0.4,
  invocations: 0.2,
  gb_seconds: 13.3,
} as const;

/** Its names are those of `[prices]` in hark.toml and of `hark cost --json`. Stored bills keep their order. */
export type Priced = keyof typeof LIST_PRICES;
export type Amounts = Record<Priced, number>;

export const PRICED = Object.keys(LIST_PRICES) as Priced[];

export function pricesWith(overrides: Partial<Amounts> = {}): Amounts {
  return Object.fromEntries(PRICED.map((name) => [name, overrides[name] ?? LIST_PRICES[name]])) as Amounts;
}

export function dollarsFor(amounts: Amounts, prices: Amounts): number {
  return PRICED.reduce((sum, name) => sum + (amounts[name] * prices[name]) / 1e6, 0);
}
