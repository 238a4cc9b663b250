import { visible } from "../diagnostics";
import type { Block } from "./ast";

type Tree = Readonly<Record<string, unknown>>;

/** The tree as an indented outline: a node to a line, with its plain fields beside it and its parts below. */
export function formatAst(block: Block): string {
  const lines: string[] = [];

  function node(depth: number, role: string, { kind, at, ...fields }: Tree): void {
    const present = Object.entries(fields).filter(([, value]) => value !== undefined && value !== 0);
    const parts = kind === "literal" ? [] : present.filter(([, value]) => typeof value === "object");
    const plain = present.filter((field) => !parts.includes(field)).map(([name, value]) => label(name, value));
    const line = depth === 0 ? `(line ${(at as { line: number }).line})` : undefined;
    lines.push("  ".repeat(depth) + visible([role, kind as string, ...plain, line].filter(Boolean).join(" ")));
    for (const [name, value] of parts) for (const part of [value].flat()) node(depth + 1, `${name}:`, part as Tree);
  }

  for (const statement of block) node(0, "", { ...statement });
  return lines.join("\n");
}

function label(name: string, value: unknown): string {
  if (name === "stars") return "*".repeat(value as number);
  if (typeof value === "object") return String(Object.values(value as Tree)[0]);
  return name === "name" || name === "operator" ? (value as string) : JSON.stringify(value);
}
