import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HARK, Workspace } from "../support/cli";

test("the cache of compiled code is used only while it and the bundle are as they were", async () => {
  const user = new Workspace({ "hark.js": readFileSync(HARK), "cli.js": 'console.log("one")' });
  const run = async () => (await user.launch(process.execPath, ["hark.js", "run"]).done).stdout;
  const cache = () => readFileSync(join(user.folder, "cli.run.cache"));
  expect([await run(), await run()]).toEqual(["one\n", "one\n"]);
  expect(cache().includes("one")).toBe(true);

  user.write({ "cli.js": 'console.log("two")' });
  expect(await run()).toBe("two\n");
  user.write({ "cli.run.cache": Buffer.from(cache().toString("latin1").replace("two", "six"), "latin1") });
  expect(await run()).toBe("two\n");
});
