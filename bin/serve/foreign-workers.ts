import type { LocalForeign } from "../../runtime/foreign/local-foreign";

interface Crew {
  readonly foreign: Promise<LocalForeign>;
  readonly calls: Set<Promise<unknown>>;
}

/** The JavaScript and Python workers of one edition, for each folder that sessions find their imports in. */
export class ForeignWorkers {
  private readonly crews = new Map<string, Crew>();

  constructor(private readonly open: (root: string) => Promise<LocalForeign>) {}

  async use<T>(root: string, act: (foreign: LocalForeign) => Promise<T>): Promise<T> {
    const crew = this.crews.get(root) ?? { foreign: this.open(root), calls: new Set() };
    this.crews.set(root, crew);
    const call = crew.foreign.then(act);
    crew.calls.add(call);
    try {
      return await call;
    } finally {
      crew.calls.delete(call);
    }
  }

  /** Stops them once the calls that they have are answered. */
  async retire(): Promise<void> {
    const stop = async ({ foreign, calls }: Crew): Promise<void> => {
      await Promise.allSettled(calls);
      await (await foreign).close();
    };
    await Promise.allSettled([...this.crews.values()].map(stop));
  }
}
