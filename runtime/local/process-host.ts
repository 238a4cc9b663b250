import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import type { Host } from "../ports";

// An id is four fields run together: hashes of the machine (7 characters), of its boot (5) and of the process's start
// time (4), then the pid in base 36. A field that could not be found out is a "?" and random characters.
const ID = /^(.{7})(.{5})(.{4})([0-9a-z]+)$/;
const UNKNOWN = "?";

/** What the operating system tells about processes. Undefined is "cannot tell", which never makes a process dead. */
export interface ProcessTable {
  /** Names the space in which a pid means one process: this machine, or this container on it. */
  readonly machine: string | undefined;
  readonly boot: string | undefined;
  /** Whether `machine` is known to differ from every other machine's, so that another boot means an earlier one. */
  readonly machineIsUnique: boolean;
  inspect(pid: number): { readonly ended: boolean; readonly started?: string };
}

export function processHost(table: ProcessTable = systemTable(), ownPid: number = process.pid): Host {
  const machine = field(table.machine, 7);
  const boot = field(table.boot, 5);
  const id = machine + boot + field(table.inspect(ownPid).started, 4) + ownPid.toString(36);
  return {
    id,
    isDead(other) {
      const fields = ID.exec(other);
      if (!fields || other === id || fields[1] !== machine) return false;
      const [, , otherBoot, otherStart, pid] = fields;
      if (isKnown(boot) && isKnown(otherBoot) && boot !== otherBoot) return table.machineIsUnique;
      const { ended, started } = table.inspect(parseInt(pid, 36));
      return ended || (started !== undefined && isKnown(otherStart) && field(started, 4) !== otherStart);
    },
  };
}

function field(fact: string | undefined, length: number): string {
  if (fact === undefined) return (UNKNOWN + randomBytes(length).toString("base64url")).slice(0, length);
  return createHash("sha256").update(fact).digest("base64url").slice(0, length);
}

function isKnown(field: string): boolean {
  return !field.startsWith(UNKNOWN);
}

function systemTable(): ProcessTable {
  return process.platform === "linux" ? linuxTable() : portableTable();
}

function linuxTable(): ProcessTable {
  const read = (path: string): string | undefined => attempt(() => readFileSync(path, "latin1").trim());
  const namespace = attempt(() => readlinkSync("/proc/self/ns/pid"));
  // Start times are shown relative to the reader's time namespace, so they compare only within one.
  const clock = attempt(() => readlinkSync("/proc/self/ns/time"));
  const machineId = read("/etc/machine-id") ?? read("/var/lib/dbus/machine-id");
  // A sandbox can have a pid namespace of its own and still show the /proc of its parent.
  const procIsOurs = attempt(() => readlinkSync("/proc/self")) === String(process.pid);
  return {
    machine: namespace && [machineId, hostname(), namespace, clock].join("\n"),
    boot: read("/proc/sys/kernel/random/boot_id"),
    // Containers of one image share its machine id across machines. The kernel's first namespace has a fixed number.
    machineIsUnique: machineId !== undefined && namespace === "pid:[4026531836]",
    inspect(pid) {
      const stat = procIsOurs ? read(`/proc/${pid}/stat`) : undefined;
      if (stat === undefined) return { ended: !exists(pid) };
      // The command's name comes in brackets and may hold anything. The state is field 3 and the start time field 22.
      const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
      return { ended: fields[0] === "Z" || fields[0] === "X", started: fields[19] };
    },
  };
}

/**
 * For systems without /proc. It needs no boot: the pid of an earlier boot is either free or has another start time.
 * Windows has no `ps`, so there a reused pid counts as alive, and its leases are waited out.
 */
export function portableTable(): ProcessTable {
  return {
    machine: `${process.platform}\n${hostname()}`,
    boot: undefined,
    machineIsUnique: false,
    inspect(pid) {
      if (!exists(pid)) return { ended: true };
      if (process.platform === "win32") return { ended: false };
      const line = attempt(() =>
        execFileSync("/bin/ps", ["-o", "state=", "-o", "lstart=", "-p", String(pid)], {
          encoding: "latin1",
          env: { LC_ALL: "C", TZ: "UTC" },
          stdio: ["ignore", "pipe", "ignore"],
          timeout: 5000,
        }).trim(),
      );
      return { ended: line?.startsWith("Z") ?? false, started: line?.replace(/^\S+\s+/, "") };
    },
  };
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

function attempt(find: () => string): string | undefined {
  try {
    return find() || undefined;
  } catch {
    return undefined;
  }
}
