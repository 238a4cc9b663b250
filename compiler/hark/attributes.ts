import type { ForeignImport } from "../../runtime/vm/executable";
import { didYouMean, type Position, type Reporter } from "../reporter";
import type { Attribute, Expression, Item } from "./ast";

const MODES = ["pure", "at_most_once"] as const;
const KNOWN = [...MODES, "pool", "retry", "timeout"];
const RETRY_OPTIONS = ["attempts", "delay", "backoff", "max_delay", "jitter", "when"];

/** See wrappers.ts. */
export interface Wrapping {
  readonly pool?: string;
  /** The options of the library's `retry`. */
  readonly retry?: Expression;
  readonly timeout?: Expression;
}

/** What an item's attributes ask for. */
export interface Settings extends Wrapping {
  readonly mode: ForeignImport["mode"];
}

export function readAttributes(item: Item, reporter: Reporter): Settings {
  let settings: Settings = { mode: "step" };
  for (const attribute of item.attributes) {
    const { at, name } = attribute;
    const mode = MODES.find((known) => known === name);
    if (mode) settings = { ...settings, mode: readMode(attribute, mode, settings.mode, item, reporter) };
    else if (!KNOWN.includes(name)) {
      const suggestion = didYouMean(name, KNOWN) ?? `The attributes are: ${KNOWN.join(", ")}.`;
      reporter.warning(at, `Unknown attribute${name && ` \`${name}\``} is ignored.`, suggestion);
    } else if (item.kind === "use") reporter.error(at, `\`#[${name}]\` applies only to a \`fn\` or an \`import\`.`);
    else if (name in settings) reporter.error(at, `This is a second \`#[${name}]\`.`, "Keep one.");
    else if (name === "pool") settings = { ...settings, pool: readPool(attribute, reporter) };
    else if (name === "retry") settings = { ...settings, retry: readRetry(attribute, reporter) };
    else settings = { ...settings, timeout: readTimeout(attribute, reporter) };
  }
  return settings;
}

function readMode(
  { at, name, arguments: given }: Attribute,
  wanted: Settings["mode"],
  earlier: Settings["mode"],
  item: Item,
  reporter: Reporter,
): Settings["mode"] {
  if (given?.length !== 0) {
    reporter.error(at, `\`${name}\` takes no arguments.`, `Write \`#[${name}]\`, one attribute to a pair of brackets.`);
  } else if (item.kind !== "import") {
    // Hark code is never checkpointed, so a stray `pure` is harmless. A stray `at_most_once` is a broken promise.
    const severity = wanted === "pure" ? "warning" : "error";
    reporter[severity](
      at,
      `\`#[${name}]\` applies only to an import.`,
      "Put it before the `import` that does the work.",
    );
  } else if (earlier !== "step" && earlier !== wanted) {
    reporter.error(at, "An import cannot be both `pure` and `at_most_once`.", "A pure call may run again. Keep one.");
  } else return wanted;
  return earlier;
}

function onlyArgument({ arguments: given }: Attribute): Expression | undefined {
  return given?.length === 1 && !given[0].name ? given[0].value : undefined;
}

function readPool(attribute: Attribute, reporter: Reporter): string | undefined {
  const name = onlyArgument(attribute);
  if (name?.kind === "literal" && typeof name.value === "string" && name.value) return name.value;
  return void reporter.error(attribute.at, "`pool` takes the name of a pool, in quotes.", 'Write `#[pool("big")]`.');
}

function readTimeout(attribute: Attribute, reporter: Reporter): Expression | undefined {
  const seconds = onlyArgument(attribute);
  if (seconds && (seconds.kind !== "literal" || (seconds.value && typeof seconds.value === "object"))) return seconds;
  return void reporter.error(attribute.at, "`timeout` takes a number of seconds.", "Write `#[timeout(30)]`.");
}

function readRetry({ at, arguments: given }: Attribute, reporter: Reporter): Expression | undefined {
  if (!given?.every(({ name }) => name)) {
    return void reporter.error(at, "`retry` takes named options.", "Write `#[retry(attempts=3, delay=1, backoff=2)]`.");
  }
  const entries = given.map(({ name = "", value }, index) => {
    if (given.findIndex((other) => other.name === name) < index) {
      reporter.error(at, `\`retry\` is given \`${name}\` twice.`, "Keep one.");
    } else if (!RETRY_OPTIONS.includes(name)) {
      const suggestion = didYouMean(name, RETRY_OPTIONS) ?? `Its options are: ${RETRY_OPTIONS.join(", ")}.`;
      reporter.error(at, `\`retry\` has no option \`${name}\`.`, suggestion);
    }
    return { key: literal(at, name), value };
  });
  return { kind: "hash", at, entries };
}

export function literal(at: Position, value: string): Expression {
  return { kind: "literal", at, value };
}
