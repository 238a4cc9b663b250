import { join } from "node:path";

export const FLOWS = join(__dirname, "../../examples/flows");

/** Each example's file, the function that the project's program offers for it, and what it prints. */
export const flowExamples = (user: string): [string, string, RegExp][] => [
  ["hello.flow", "greet", new RegExp(`^Hello, ${user}!$`)],
  [
    "etl.flow",
    "etl",
    /^(extract failed: The sales for june are not ready.\n)?stored 2 rows in archive\nbest seller: tea$/,
  ],
  [
    "builder.flow",
    "build_twice",
    /^started debian\nstopped debian-1\n\["a.o", "b.o"\]\nstarted debian\nstopped debian-1\ndebian-1 cannot build b.go$/,
  ],
  ["inboxes.flow", "converse", /^total: 6\nreply: 144$/],
  ["timeout.flow", "give_up", /^after a second: Timeout\nafter the cancel: Cancelled$/],
];
