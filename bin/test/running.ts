import { HarkError } from "../../runtime/vm/errors";
import { mustFinish, underFaults } from "../../testing/chaos";
import type { Subject } from "../../testing/program";
import { Run } from "../../testing/run";
import { TestError } from "../../testing/test-error";
import type { Finding, SessionError } from "../../testing/types";
import type { Flags } from "../cli/context";
import { shellWord } from "../cli/render";

export interface TestFlags extends Flags {
  readonly filter?: string;
  readonly chaos?: boolean;
  readonly seeds?: number;
  readonly seed?: number;
}

/** The field names are those of `--json`. */
export interface TestResult {
  readonly file: string;
  readonly name: string;
  readonly status: "passed" | "failed";
  /** Why it failed without faults. */
  readonly message: string | null;
  readonly errors: readonly SessionError[];
  readonly output: readonly string[];
  readonly seconds: number;
  readonly simulated_seconds: number;
  readonly chaos_runs: number;
  readonly findings: readonly (Finding & { readonly command: string })[];
}

export async function runTest(file: string, name: string, program: Subject, flags: TestFlags): Promise<TestResult> {
  const began = performance.now();
  const subject = { ...program, entry: name };
  let calm: Run | undefined;
  let message: string | null = null;
  let chaos = { findings: [] as Finding[], runs: 0 };
  try {
    calm = await Run.start(subject);
    await mustFinish(calm.session);
    if (flags.chaos) chaos = await underFaults(subject, mustFinish, calm, flags);
  } catch (error) {
    if (!(error instanceof TestError || error instanceof HarkError)) throw error;
    message = error.message;
  }
  const { errors = [], output = [], elapsed = 0, status } = calm?.session ?? {};
  const config = flags.config ? ["--config", flags.config] : [];
  const again = ["hark", "test", file, ...config, "-k", name, "--chaos", "--seed"].map(shellWord).join(" ");
  return {
    file,
    name,
    status: message === null && chaos.findings.length === 0 ? "passed" : "failed",
    message,
    errors: status === "broken" && !calm?.surroundings.problem ? errors : [],
    output,
    seconds: Math.round(performance.now() - began) / 1000,
    simulated_seconds: elapsed,
    chaos_runs: chaos.runs,
    findings: chaos.findings.map((finding) => ({ ...finding, command: `${again} ${finding.seed}` })),
  };
}
