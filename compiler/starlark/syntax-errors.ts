/** Puts a line's mistake into words. */
import { COMPILER_LIMITS } from "../limits";
import { counted, type Reporter } from "../reporter";
import { CLOSERS, isCloser, quoted, type Token } from "../scanning";
import type { Mismatch } from "../token-grammar";
import { type Advice, pythonHabit, RESERVED } from "./python";

/** Whether Ohm should see the line. If not, the reason has been reported. */
export function checkLine(tokens: readonly Token[], reporter: Reporter): boolean {
  const reserved = tokens.find(({ type }) => type === "RESERVED");
  if (reserved) {
    const index = tokens.indexOf(reserved);
    const asName = tokens[index - 1]?.type === "." || tokens[index + 1]?.type === "=";
    const [message, suggestion] = asName
      ? [`${quoted(reserved)} is a reserved word.`, "Choose another name."]
      : [`Starlark has no ${quoted(reserved)}.`, RESERVED.get(reserved.text)];
    reporter.error(reserved, message, suggestion);
  } else if (tokens.length > COMPILER_LIMITS.itemTokens) {
    const message = `This statement has more than ${counted(COMPILER_LIMITS.itemTokens, "token")}.`;
    reporter.error(tokens[0], message, "Split it up.");
  } else return tokens.every(({ type }) => type !== "INVALID");
  return false;
}

export function reportMismatch(tokens: readonly Token[], mismatch: Mismatch, reporter: Reporter): void {
  const open: Token[] = [];
  for (const token of tokens.slice(0, mismatch.index)) {
    if (CLOSERS.has(token.type)) open.push(token);
    else if (isCloser(token)) open.pop();
  }
  const advice = pythonHabit(tokens, mismatch.index, open.at(-1)) ?? describe(tokens, mismatch, open.at(-1));
  reporter.error(tokens[mismatch.index] ?? tokens.at(-1)!.end, ...advice);
}

function describe(tokens: readonly Token[], { index, expected }: Mismatch, opener: Token | undefined): Advice {
  const token: Token | undefined = tokens[index];
  const unexpected = token ? `Unexpected ${quoted(token)}.` : "This line ends too soon.";
  if (!opener && tokens[index - 1]?.type === ",") {
    return [unexpected, "A tuple can end with a comma only in brackets, as in `(1,)`."];
  }
  if (expected.has("NUMBER")) return [unexpected, "A value is missing here."];
  if (expected.has("NAME")) return [unexpected, "A name belongs here."];
  if (!token && expected.has(":") && /^(def|if|elif|else|for|while)$/.test(tokens[0].type)) {
    return [`This \`${tokens[0].text}\` lacks its \`:\`.`, "Add one at the end of the line."];
  }
  if (tokens[0].type === "else" && token?.type === "if") return [unexpected, "Write `elif`."];
  const wanted = ["else", "in", "STRING", ",", ":", "("].find(
    (each) => expected.has(each) && (expected.size === 1 || each === "else" || (opener && /[,:]/.test(each))),
  );
  if (wanted === "STRING") return [unexpected, "A string belongs here."];
  return [unexpected, wanted ? `Is \`${wanted}\` missing before it?` : "Is an operator missing before it?"];
}
