import { Cron } from "croner";
import type { Config } from "../../compiler/config/schema";
import { UsageError } from "../cli/usage-error";

export interface Schedule {
  readonly name: string;
  readonly cron: Cron;
}

export function readSchedules({ instance }: Config): Schedule[] {
  return instance.schedules.map(([name, pattern]) => {
    try {
      return { name, cron: new Cron(pattern, { mode: "5-part", utcOffset: 0 }) };
    } catch (error) {
      throw new UsageError(`The schedule ${JSON.stringify(name)} in hark.toml is wrong: ${(error as Error).message}`);
    }
  });
}

/** Keeps its place in time apart from the schedules, so that a reload neither skips a run nor repeats one. */
export class Timetable {
  constructor(
    private reached: number,
    private readonly start: (name: string, due: Date) => Promise<unknown>,
  ) {}

  /** Starts what has fallen due since the last call. A schedule that came round many times meanwhile runs once. */
  async advance(schedules: readonly Schedule[], now: number): Promise<void> {
    for (const { name, cron } of schedules) {
      let latest: Date | undefined;
      let due = cron.nextRun(new Date(this.reached));
      for (; due && due.getTime() <= now; due = cron.nextRun(due)) latest = due;
      if (latest) await this.start(name, latest);
    }
    this.reached = now;
  }
}
