import { Bill } from "../../engine/billing/bill";
import { type Amounts, dollarsFor, PRICED } from "../../engine/billing/prices";
import { findSession } from "../../engine/sessions/listing";
import { readAllThreads } from "../../engine/sessions/reader";
import type { ThreadHeader } from "../../engine/table/thread-record";
import { ofSession } from "./route";

export interface Cost {
  readonly threads: number;
  /** For which workers had those threads, summed over them. */
  readonly seconds: number;
  readonly amounts: Amounts;
  readonly dollars: number;
}

export interface CostReport {
  readonly session_id: string;
  /** It ran locally, and the figures are what it would take on AWS. */
  readonly estimate: boolean;
  /** From its start to its stop, or to now. */
  readonly elapsed_seconds: number;
  /** In dollars for a million. */
  readonly prices: Amounts;
  readonly total: Cost;
  /** By the function that threads began with, the dearest first. */
  readonly functions: readonly (Cost & { readonly function: string })[];
  /** Foreign calls and `http`, the slowest first. Their cost is in that of the threads that made them. */
  readonly calls: readonly { readonly function: string; readonly count: number; readonly seconds: number }[];
}

export const cost = ofSession("GET", "/cost", async ({ engine }, { id }): Promise<CostReport | undefined> => {
  const session = await findSession(engine, id);
  if (!session) return undefined;
  const { prices, sessionsPause } = engine.settings;
  const headers = Array.from((await readAllThreads(engine, id)).values(), ({ header }) => header);
  const byName = new Map<string, ThreadHeader[]>();
  for (const header of headers) if (!byName.get(header.name)?.push(header)) byName.set(header.name, [header]);
  return {
    session_id: id,
    estimate: sessionsPause,
    elapsed_seconds: ((session.stopped ?? engine.clock.now()) - session.created) / 1000,
    prices,
    total: costOf(headers, prices),
    functions: Array.from(byName, ([name, own]) => ({ function: name, ...costOf(own, prices) })).sort(
      (a, b) => b.dollars - a.dollars,
    ),
    calls: callsOf(headers),
  };
});

function costOf(headers: readonly ThreadHeader[], prices: Amounts): Cost {
  const { amounts, milliseconds } = headers.reduce((sum, { bill }) => sum.addStored(bill), new Bill());
  for (const name of PRICED) amounts[name] = Number(amounts[name].toFixed(4));
  return { threads: headers.length, seconds: milliseconds / 1000, amounts, dollars: dollarsFor(amounts, prices) };
}

function callsOf(headers: readonly ThreadHeader[]): CostReport["calls"] {
  const totals = new Map<string, [count: number, milliseconds: number]>();
  for (const [name, count, milliseconds] of headers.flatMap(({ calls }) => calls ?? [])) {
    const [counted, timed] = totals.get(name) ?? [0, 0];
    totals.set(name, [counted + count, timed + milliseconds]);
  }
  const calls = Array.from(totals, ([name, [count, time]]) => ({ function: name, count, seconds: time / 1000 }));
  return calls.sort((a, b) => b.seconds - a.seconds);
}
