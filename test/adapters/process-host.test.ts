import { portableTable, processHost } from "../../runtime/local/process-host";
import { systemClock } from "../../runtime/local/system-clock";
import { describeWith } from "../support/tools";
import { temporaryFolder } from "./fixtures";
import { buildChild, start } from "./processes";

const child = buildChild(temporaryFolder());

function realProcesses(kind, makeHost) {
  test("a process is dead from when it is killed", async () => {
    const host = makeHost();
    const other = start(...child, "host");
    const id = JSON.parse(await other.line(0))[kind];
    expect(id).not.toBe(host.id);
    expect(id.length).toBeLessThanOrEqual(22);
    expect([host.isDead(id), host.isDead(host.id)]).toEqual([false, false]);
    other.child.kill("SIGKILL");
    await other.output;
    expect(host.isDead(id)).toBe(true);
  });

  (process.platform === "win32" ? test.skip : test)("a zombie is dead", async () => {
    const host = makeHost();
    // The child ends at once, having no input, and `cat` takes over as a parent that never collects it.
    const parent = start("sh", "-c", '"$@" </dev/null & exec cat', "sh", ...child, "host");
    const ids = JSON.parse(await parent.line(0));
    while (!host.isDead(ids[kind])) await systemClock.sleep(10);
    expect(process.kill(ids.pid, 0)).toBe(true);
    parent.child.stdin.end();
    await parent.output;
  });
}

describe("this system", () => realProcesses("system", processHost));
describeWith("ps", "without /proc", () => realProcesses("portable", () => processHost(portableTable())));

const here = { machine: "m", boot: "b", machineIsUnique: true, inspect: () => ({ ended: false, started: "1" }) };
const seeing = (state) => ({ inspect: () => state });

test.each([
  ["a live process", {}, {}, false],
  ["a reused pid", {}, seeing({ ended: false, started: "2" }), true],
  ["an earlier boot", { boot: "earlier" }, {}, true],
  ["another boot of what may be a twin", { boot: "other" }, { machineIsUnique: false }, false],
  ["another machine or container", { machine: "other" }, seeing({ ended: true }), false],
  ["an unknown machine", { machine: undefined }, { machine: undefined, ...seeing({ ended: true }) }, false],
  ["an unknown boot", { boot: undefined }, {}, false],
  ["a start time that was unknown", seeing({ ended: false }), {}, false],
  ["a start time that is hidden now", {}, seeing({ ended: false }), false],
])("judges %s", (_, theirs, ours, dead) => {
  const { id } = processHost({ ...here, ...theirs }, 100);
  expect(processHost({ ...here, ...ours }, 200).isDead(id)).toBe(dead);
});

test("an id of another kind of host is never dead", () => {
  expect(["", "lambda-1", "x".repeat(20)].map(processHost().isDead)).toEqual([false, false, false]);
});
