import { flowExamples, FLOWS } from "../examples/flow-outputs";
import { describeWith } from "../support/tools";
import { Cloud } from "./harness/cloud";
import { printed } from "./scenarios/support";

describeWith("java", "the example flows, deployed on emulators", () => {
  let cloud: Cloud;
  beforeAll(async () => void (cloud = await Cloud.start(FLOWS, { concurrency: 2 })));
  afterAll(() => cloud?.stop());

  test.each(flowExamples("ada"))("%s", async (_, entry, output) => {
    const report = await cloud.report(await cloud.sessions.start(entry, "[]", undefined, "ada"));
    expect(printed(report).join("\n")).toMatch(output);
    expect(report.status).toBe("finished");
  });

  test("on_http answers, and its task carries on", async () => {
    const response = await fetch(`${cloud.url}/july`);
    expect(await response.json()).toEqual({ started: true });
    expect(printed(await cloud.report(response.headers.get("hark-session")!))).toContain("best seller: tea");
  });
});
