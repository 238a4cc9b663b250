// What the tests run in other processes: `child TASK [DATA_DIR]`.
import { once } from "node:events";
import { writeSync } from "node:fs";
import { portableTable, processHost } from "../../runtime/local/process-host";
import { openSqlite } from "../../runtime/local/sqlite-open";

const [task, directory] = process.argv.slice(2);
const say = (text) => writeSync(1, `${text}\n`);
const key = (sort) => ({ partition: "p", sort });
const NOBODY = 65534;

const tasks = {
  async host() {
    say(JSON.stringify({ pid: process.pid, system: processHost().id, portable: processHost(portableTable()).id }));
    await once(process.stdin.resume(), "end");
  },

  /** Adds 50 to two items: one by increments, the other by conditional writes. */
  async race() {
    say("ready");
    await once(process.stdin.resume(), "end");
    const { store, close } = openSqlite(directory, { create: true });
    for (let i = 0; i < 50; i++) {
      await store.increment(key("counter"), 1);
      for (let won = false; !won;) {
        const version = (await store.get(key("swapped")))?.version;
        const next = { ...key("swapped"), version: (version ?? 0) + 1, body: new Uint8Array() };
        won = await store.put(next, version ?? "absent");
      }
    }
    close();
  },

  /** Reports each version once it is durable, until something stops it. */
  async write() {
    const { store, blobs } = openSqlite(directory, { create: true });
    for (let version = ((await store.get(key("chain")))?.version ?? 0) + 1; ; version++) {
      const body = new Uint8Array(100_000).fill(version);
      await Promise.all([blobs.put(`${version}`, body), store.put({ ...key("chain"), version, body }, "always")]);
      say(version);
    }
  },

  /** Permissions do not bind root. */
  async unprivileged() {
    if (process.getuid() === 0) process.setuid(NOBODY);
    await openSqlite(directory, { create: true }).store.increment(key("counter"), 1);
  },
};

tasks[task]().catch((error) => say(`${error.constructor.name}: ${error.message}`));
