import { count, describeFailure, duration } from "../cli/render";
import type { TestResult } from "./running";

const MOST_ERRORS = 3;

export function describeResult(result: TestResult, verbose = false): string {
  const { file, name, status, message, errors, output, findings, chaos_runs: runs } = result;
  const notes = [duration(result.seconds * 1000)];
  if (status === "passed" && result.simulated_seconds >= 1)
    notes.push(`${duration(result.simulated_seconds * 1000)} simulated`);
  if (runs > 0) notes.push(`${count(runs, "run")} under faults`);
  const details = [
    ...((message !== null || verbose) && output.length > 0 ? [`Output:\n${indent(output.join("\n"), "  ")}`] : []),
    ...(errors.length > 0 ? errors.slice(0, MOST_ERRORS).map(describeFailure) : message === null ? [] : [message]),
    ...findings.map(describeFinding),
  ];
  const heading = `${status === "passed" ? "ok  " : "FAIL"}  ${file}  ${name}  (${notes.join(", ")})`;
  return [heading, ...details.map((text) => indent(text, "      "))].join("\n");
}

function describeFinding({ kind, file, line, message, command }: TestResult["findings"][number]): string {
  const place = file ? `${file}:${line}: ` : "";
  const cause = kind === "failure" ? "It fails only under faults. " : "";
  return `${place}${cause}${message.startsWith(place) ? message.slice(place.length) : message}\n  Reproduce it with: ${command}`;
}

function indent(text: string, margin: string): string {
  return margin + text.replaceAll("\n", `\n${margin}`);
}
