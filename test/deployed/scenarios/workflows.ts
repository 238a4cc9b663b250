import { until } from "../../support/cli";
import type { Cloud } from "../harness/cloud";
import { effects, printed, resultOf } from "./support";

export function workflows(cloud: () => Cloud) {
  const line = (session: string, index = 0) =>
    until(async () => (await cloud().sessions.output(session))?.[index]?.text);
  const suspended = (session: string) =>
    until(async () => {
      const { waiting, ready, running } = (await cloud().sessions.report(session))!.threads;
      return waiting && !ready && !running;
    });
  const post = async (url: string, body: string) =>
    (await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body })).status;

  test("a child's error is caught after its parent was suspended, and no step runs again", async () => {
    const file = effects(cloud());
    const session = await cloud().start("catches", file.path);
    await until(() => file.lines().length === 2);
    await suspended(session);
    await cloud().sessions.send(session, "null");
    expect(resultOf(await cloud().report(session))).toEqual(["KeyError", 1]);
    expect(file.lines()).toEqual(["parent", "child", "caught"]);
  });

  describe("a callback and a message are seen once", () => {
    async function callTwice(url: string) {
      expect([await post(url, '"called"'), await post(url, '"again"')]).toEqual([200, 409]);
    }
    async function sendWithRepeat(session: string) {
      for (const id of ["one", "one", "two"]) await cloud().sessions.send(session, JSON.stringify(id), id);
    }
    const deliver = (session: string, url: string) => callTwice(url).then(() => sendWithRepeat(session));
    const expectSeenOnce = async (session: string) =>
      expect(resultOf(await cloud().report(session))).toEqual(["called", "one", "two"]);

    test("when they come before the wait", async () => {
      const resume = cloud().queue("python").pause();
      const session = await cloud().start("listens", true);
      await deliver(session, await line(session)).finally(resume);
      await expectSeenOnce(session);
    });

    test.each([
      ["wait#", "callback"],
      ["receiver#", "message"],
    ])("when they come as the thread writes its %s row, to wait for the %s", async (row, awaited) => {
      const resume = cloud().queue("python").pause();
      const session = await cloud().start("listens", true);
      const url = await line(session);
      if (awaited === "message") await callTwice(url);
      const arrive = () => (awaited === "callback" ? deliver(session, url) : sendWithRepeat(session));
      // The thread has found nothing, and its write is held back until the senders have found nobody to wake.
      let arrived: Promise<void> | undefined;
      cloud().listeners.add(({ operation, input }) => {
        if (!arrived && operation === "PutItem" && input.Item.s.S.startsWith(row)) return (arrived = arrive());
      });
      resume();
      await expectSeenOnce(session);
      await expect(arrived).resolves.toBeUndefined();
    });

    test("when they come after it has suspended, behind deliveries that are refused", async () => {
      const session = await cloud().start("listens", false);
      const url = await line(session);
      await suspended(session);
      expect(await post(url.replace(/(callbacks\/\d+\.).{24}/, `$1${"a".repeat(24)}`), "1")).toBe(404);
      expect(await post(url, JSON.stringify("x".repeat(256 * 1024)))).toBe(413);
      expect(await post(url, "{")).toBe(400);
      expect((await fetch(url)).status).toBe(405);
      await deliver(session, url);
      await expectSeenOnce(session);
    });
  });

  test("a cancel during a backoff starts no further attempt, and a finally block runs once and may wait", async () => {
    const file = effects(cloud());
    const session = await cloud().start("backs_off", file.path);
    await until(() => file.lines().length === 1);
    await suspended(session);
    await cloud().sessions.cancel(session);
    const url = await line(session);
    await suspended(session);
    expect(await cloud().sessions.cancel(session)).toBe(true);
    expect(await post(url, '"tidied"')).toBe(200);
    expect((await cloud().report(session)).status).toBe("cancelled");
    expect(file.lines()).toEqual(["attempt", "finally", "tidied"]);
  });

  test("a worker dies between submitting a job and recording it, and find attaches to the job", async () => {
    const file = effects(cloud());
    const session = await cloud().start("submits", file.path);
    await until(() => file.lines().length === 1);
    expect(cloud().function("interpreter").kill()).toBeGreaterThan(0);
    expect(resultOf(await cloud().report(session))).toEqual({ id: "job 1", result: "result of job 1" });
    expect(file.lines()).toEqual(["submitted", "looked"]);
  });

  test("a retry takes the deployed bundle, and a stack without an API of its own still serves callbacks", async () => {
    const file = effects(cloud());
    const { session_id: session, status } = await cloud().run("repaired", file.path);
    expect(status).toBe("broken");
    const { project } = cloud();
    await cloud().deploy({
      "hark.toml": project.read("hark.toml").replace("enable_api = true\n", ""),
      "src/tools.ts": project.read("src/tools.ts").replace("IS_FIXED = false", "IS_FIXED = true"),
    });
    await cloud().sessions.retry(session);
    expect(await post(`${cloud().url}/anything`, "1")).toBe(404);
    expect(await post(await line(session), '"approved"')).toBe(200);
    const report = await cloud().report(session);
    expect([resultOf(report), printed(report).length, file.lines()]).toEqual([["fixed", "approved"], 1, ["first"]]);
  });
}
