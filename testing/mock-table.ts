import { nearest } from "../compiler/suggest";
import { TestError } from "./test-error";
import type { Mocks } from "./types";

const WANTED: Readonly<Record<keyof Mocks, [description: string, fits: (given: unknown) => boolean]>> = {
  functions: ["a function for each name", tableOf("function")],
  http: ["a function", (given) => typeof given === "function"],
  secrets: ["a string for each name", tableOf("string")],
  connectors: ["a function for each name", tableOf("function")],
  repeatable: ["a list of names", (given) => Array.isArray(given) && given.every((name) => typeof name === "string")],
};

export function isTable(given: unknown): given is Record<string, unknown> {
  return typeof given === "object" && given !== null && !Array.isArray(given);
}

function tableOf(type: string): (given: unknown) => boolean {
  return (given) => isTable(given) && Object.values(given).every((each) => typeof each === type);
}

/** A test's mocks. Later ones replace earlier ones, name by name. */
export class MockTable {
  readonly functions = new Map<string, (...args: unknown[]) => unknown>();
  readonly connectors = new Map<string, (input: unknown) => unknown>();
  readonly secrets: Record<string, string> = Object.create(null);
  readonly repeatable: string[] = [];
  http: Mocks["http"];

  add(given: unknown): void {
    const kinds = Object.keys(WANTED);
    if (!isTable(given)) throw new TestError(`The mocks must be an object, with any of: ${kinds.join(", ")}.`);
    for (const [kind, value] of Object.entries(given)) {
      if (!kinds.includes(kind)) {
        const meant = nearest(kind, kinds);
        const advice = meant ? `Did you mean ${meant}?` : `They take: ${kinds.join(", ")}.`;
        throw new TestError(`The mocks cannot have ${JSON.stringify(kind)}. ${advice}`);
      }
      const [description, fits] = WANTED[kind as keyof Mocks];
      if (value !== undefined && !fits(value)) throw new TestError(`In the mocks, "${kind}" takes ${description}.`);
    }
    const { functions = {}, connectors = {}, secrets, repeatable = [], http = this.http } = given as Mocks;
    for (const [name, mock] of Object.entries(functions)) this.functions.set(name, mock);
    for (const [name, mock] of Object.entries(connectors)) this.connectors.set(name, mock);
    Object.assign(this.secrets, secrets);
    this.repeatable.push(...repeatable);
    this.http = http;
  }
}
