#!/usr/bin/env node
import { main } from "./cli/main";

// A reader that leaves early, as `head` does, is no reason to stop a session.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

void main(process.argv.slice(2)).then((status) => {
  // Waits for what was printed, but not for whatever a library has left open.
  process.stderr.write("", () => process.stdout.write("", () => process.exit(status)));
});
