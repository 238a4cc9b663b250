import { existsSync } from "node:fs";
import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { nearest } from "../../compiler/suggest";
import { SESSION_STATUSES } from "../../runtime/engine/table/keys";
import { type Flags, STORAGE_KINDS } from "./context";
import { reportError } from "./report-error";
import { inert, Terminal } from "./terminal";
import { EXIT, UsageError } from "./usage-error";
import { version } from "./version";

type Handler = (flags: Flags, words: readonly string[]) => Promise<number>;

interface CommandSpec {
  readonly usage: string;
  readonly summary: string;
  readonly options: readonly Option[];
  readonly hidden?: boolean;
  /** Each command loads only what it needs. */
  readonly load: () => Promise<Handler>;
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It takes a whole number, from 1 up.");
  return Number(text);
}

function portNumber(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("It takes a whole number, from 0 to 65535.");
  return Number(text);
}

function sessionKey(text: string): string {
  // A shell gives this for a variable that is not set, and every such run would share one session.
  if (text === "") throw new InvalidArgumentError("It cannot be empty.");
  return text;
}

const json = new Option("-j, --json", "print JSON, and nothing else, to standard output");
const storage = new Option("-s, --storage <kind>", "where sessions are kept").choices(STORAGE_KINDS);
const concurrency = new Option("-c, --concurrency <mode>", "how JavaScript calls overlap").choices([
  "threads",
  "processes",
]);
const entry = new Option(
  "-f, --function <name>",
  "the function to start at (default: main, or a flow file as a script)",
);
const args = new Option("--args <json>", "the arguments, as a JSON list");
const deployed = new Option("--deployed", "look in the deployment on AWS").conflicts("storage");
const id = new Option("--id <key>", "attach to the session with this key, if there is one").argParser(sessionKey);
const noWait = new Option("--async", "do not wait for the session to stop");
const yes = new Option("-y, --yes", "do not ask first");

const COMMANDS: readonly CommandSpec[] = [
  {
    usage: "run [file] [arguments...]",
    summary: "run a program on this machine (the default command)",
    options: [entry, args, id, storage, concurrency, json],
    load: async () => (await import("../commands/run")).run,
  },
  {
    usage: "resume [session]",
    summary: "carry on with a session that was interrupted",
    options: [storage, concurrency, json],
    load: async () => (await import("../commands/resume")).resume,
  },
  {
    usage: "serve [file]",
    summary: "serve a program's handlers on this machine",
    options: [
      new Option("--port <number>", "the port on 127.0.0.1, or 0 for any (default: 3000)").argParser(portNumber),
      new Option("--uploads <folder>", "where files are dropped, as BUCKET/KEY (default: uploads)"),
    ],
    load: async () => (await import("../commands/serve")).serve,
  },
  {
    usage: "deploy",
    summary: "deploy the project to AWS, with the CDK",
    options: [yes],
    load: async () => (await import("../commands/deploy")).deploy,
  },
  {
    usage: "destroy",
    summary: "remove the project's deployment from AWS",
    options: [yes],
    load: async () => (await import("../commands/destroy")).destroy,
  },
  {
    usage: "invoke [arguments...]",
    summary: "run the deployed program",
    options: [entry, args, id, new Option("--async", "print the session's id, and do not wait"), json],
    load: async () => (await import("../commands/invoke")).invoke,
  },
  {
    usage: "resolve <callback> <json>",
    summary: "deliver a value to a callback, given its id or URL",
    options: [storage, deployed, json],
    load: async () => (await import("../commands/resolve")).resolve,
  },
  {
    usage: "send <session> <json>",
    summary: "send a message to a session's inbox",
    options: [storage, deployed, json],
    load: async () => (await import("../commands/send")).send,
  },
  {
    usage: "cancel [session]",
    summary: "stop a session, letting its finally blocks run",
    options: [new Option("--force", "run no catch or finally block"), noWait, storage, deployed, concurrency, json],
    load: async () => (await import("../commands/cancel")).cancel,
  },
  {
    usage: "retry [session]",
    summary: "carry a broken session on, with the fixed JavaScript or Python",
    options: [noWait, storage, deployed, concurrency, json],
    load: async () => (await import("../commands/retry")).retry,
  },
  {
    usage: "sessions",
    summary: "list sessions, newest first",
    options: [
      new Option("--status <status>", "only these").choices(SESSION_STATUSES),
      new Option("-n, --limit <count>", "how many (default: 20)").argParser(positiveInteger),
      storage,
      deployed,
      json,
    ],
    load: async () => (await import("../commands/sessions")).sessions,
  },
  {
    usage: "status [session]",
    summary: "show a session's status, result and errors",
    options: [storage, deployed, json],
    load: async () => (await import("../commands/status")).status,
  },
  {
    usage: "stdout [session]",
    summary: "show what a session has printed",
    options: [storage, deployed, json],
    load: async () => (await import("../commands/stdout")).stdout,
  },
  {
    usage: "events [session]",
    summary: "show what each of a session's threads did",
    options: [new Option("--unified", "by time, not by thread"), storage, deployed, json],
    load: async () => (await import("../commands/events")).events,
  },
  {
    usage: "init [folder]",
    summary: "start a project",
    options: [
      new Option("--python", "with Python instead of TypeScript"),
      new Option("--flow", "with a Starlark flow instead of a Hark program"),
    ],
    load: async () => (await import("../commands/init")).init,
  },
  {
    usage: "check [file]",
    summary: "report a program's errors without running it",
    options: [json],
    load: async () => (await import("../commands/check")).check,
  },
  {
    usage: "asm [file]",
    summary: "show a program's bytecode",
    options: [json],
    load: async () => (await import("../commands/asm")).asm,
  },
  {
    usage: "ast [file]",
    summary: "show a program's syntax tree",
    options: [json],
    load: async () => (await import("../commands/ast")).ast,
  },
  {
    usage: "info",
    summary: "show the project's settings",
    options: [json],
    load: async () => (await import("../commands/info")).info,
  },
  {
    usage: "cdk-app",
    summary: "be the project's CDK app",
    options: [],
    hidden: true,
    load: async () => (await import("../commands/cdk-app")).cdkApp,
  },
];

/** Runs the command line, and gives the exit status. */
export async function main(argv: readonly string[]): Promise<number> {
  let status: number = EXIT.ok;
  const program = new Command("hark")
    .description("Durable workflows written as ordinary programs.")
    .version(version(), "--version")
    .option("--config <file>", "the project's hark.toml")
    .option("-q, --quiet", "print only output, results and errors")
    .option("-v, --verbose", "print each thread's events")
    .option("-V, --very-verbose", "print each commit too")
    .option("--no-colours", "print no colours")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(inert(text)) })
    .showHelpAfterError("See: hark --help")
    .exitOverride();

  for (const { usage, summary, options, hidden, load } of COMMANDS) {
    const command = program.command(usage, { isDefault: usage.startsWith("run"), hidden }).description(summary);
    for (const option of options) command.addOption(option);
    command.action(async () => {
      if (command.name() === "run" && !program.args.includes("run")) checkNotACommand(command.args[0], program);
      status = await (await load())(command.optsWithGlobals<Flags>(), command.args);
    });
  }

  try {
    await program.parseAsync(argv.length > 0 ? argv : ["--help"], { from: "user" });
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    return reportError(new Terminal(program.opts()), error);
  }
}

/** `hark sesions` is more likely a slip than the name of a program. */
function checkNotACommand(word: string | undefined, program: Command): void {
  if (word === undefined || /[./\\]/.test(word) || existsSync(word)) return;
  const names = program.commands.map((command) => command.name());
  const meant = nearest(word, names);
  throw new UsageError(
    `There is no command or file ${JSON.stringify(word)}. ${meant ? `Did you mean: hark ${meant}` : "See: hark --help"}`,
  );
}
