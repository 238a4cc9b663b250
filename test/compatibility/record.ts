/**
 * Saves the sessions that sessions.test.ts resumes. Those of a released format are never recorded again. For a new
 * format, copy the last one's `project` folder, and run:
 *
 *     FORMAT=format-2 npx jest --testMatch '**\/compatibility/record.ts'
 */
import { onBackEnds } from "../cli/back-ends";
import { setClock } from "../serve/served";
import { until } from "../support/cli";
import { dump, projectOf } from "./dumps";

const format = process.env.FORMAT!;

onBackEnds(["sqlite", "dynamodb"], (storage, env) => {
  test(`record ${format}`, async () => {
    const user = projectOf(format, env);
    // Long enough ago for every timer and lease to have run out.
    setClock(user, "2026-01-01T00:00:00Z");
    const run = (id: string, file = "service.hk", entry = id) =>
      user.start(file, "-s", storage, "-f", entry, "--id", id);
    const suspend = async (id: string, ...rest: string[]) => {
      const { child, printed, done } = run(id, ...rest);
      await until(() => printed.stdout.includes("ready"));
      await until(async () => (await user.json("inspect", id)).threads.every(({ status }) => status === "waiting"));
      child.kill("SIGINT");
      await done;
    };

    expect([(await run("finished").done).code, (await run("broken").done).code]).toEqual([0, 1]);
    await suspend("waiting");
    await suspend("queued");
    await suspend("flow", "script.flow", "main");
    const { child, done } = run("calling");
    await until(() => user.lines("steps.log").includes("gate"));
    child.kill("SIGKILL");
    await done;
    expect((await user.hark("quota", "set", "acme", "--sessions", "3", "-s", storage)).code).toBe(0);
    expect((await user.hark("token", "create", "--quota", "acme", "-s", storage)).code).toBe(0);
    await dump(user, storage, format);
  });
});
