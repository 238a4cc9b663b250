import { main } from "./main";

// libsql makes a report to find out which C library there is, and a full one looks up the names of open sockets.
Object.assign(process.report, { excludeNetwork: true });

// A reader that leaves early, as `head` does, is no reason to stop a session.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

void main(process.argv.slice(2)).then((status) => {
  // Waits for what was printed, but not for whatever a library has left open.
  process.stderr.write("", () => process.stdout.write("", () => process.exit(status)));
});
