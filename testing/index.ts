/** `hark-lang/testing`: runs a program on the real engine, with the outside world mocked and time skipped. */
import { mustFinish, underFaults } from "./chaos";
import { subjectOf } from "./program";
import { Run } from "./run";
import type { ChaosOptions, Finding, SimulateOptions, TestSession } from "./types";

export type {
  Call,
  ChaosOptions,
  Finding,
  MockFactory,
  MockRequest,
  MockResponse,
  Mocks,
  Outside,
  SessionError,
  SimulateOptions,
  TestSession,
} from "./types";

/** Starts a session, which stands still until it is told to advance or to finish. */
export async function simulate(options: SimulateOptions): Promise<TestSession> {
  return (await Run.start(subjectOf(options))).session;
}

/**
 * Runs `scenario` without faults, rejecting if it fails, and then under them. Gives the effects that happened twice and
 * the ways in which it failed. By default, the scenario is that the session finishes.
 */
export async function chaos(
  options: ChaosOptions,
  scenario: (session: TestSession) => Promise<unknown> = mustFinish,
): Promise<Finding[]> {
  const subject = subjectOf(options);
  const calm = await Run.start(subject);
  await scenario(calm.session);
  return (await underFaults(subject, scenario, calm, options)).findings;
}
