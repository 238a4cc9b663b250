import type { Definition } from "./definitions";

/** Where a name's value is, for the running function. */
export type Reference =
  | { readonly kind: "slot"; readonly index: number }
  | { readonly kind: "captured"; readonly index: number }
  | { readonly kind: "self" }
  | Definition;

/**
 * The variables of one function, as the resolver walks it in order. A variable belongs to the whole function, but a
 * name means whatever it means outside until the function has bound it.
 */
export class Scope {
  /** Every name that may have been bound by now, with its slot. */
  readonly slots = new Map<string, number>();
  /** What a closure takes along, and where the enclosing function has it. */
  readonly captures = new Map<string, { readonly index: number; readonly from: Reference }>();
  /** The slots that a read may find not yet bound, and the outer value that each therefore starts with. */
  readonly presets = new Map<number, Reference>();
  /** The names that are bound on every path to here. */
  private readonly certain = new Set<string>();
  private readonly certainInOrder: string[] = [];

  constructor(
    /** The enclosing function, or else the top level. */
    readonly outer: Scope | ((name: string) => Definition | undefined),
    /** The names that a lambda is being bound to. */
    private readonly ownNames: readonly string[] = [],
  ) {}

  /** Notes that a name may be bound from here on. */
  declare(name: string): void {
    if (!this.slots.has(name)) this.slots.set(name, this.slots.size);
  }

  bind(name: string): void {
    this.declare(name);
    if (this.certain.has(name)) return;
    this.certain.add(name);
    this.certainInOrder.push(name);
  }

  /** Walks code that may not run. */
  conditionally(walk: () => void): void {
    const count = this.certainInOrder.length;
    walk();
    for (const name of this.certainInOrder.splice(count)) this.certain.delete(name);
  }

  lookUp(name: string): Reference | undefined {
    const index = this.slots.get(name);
    if (index === undefined) return this.lookOutside(name);
    const outside = this.certain.has(name) ? undefined : this.lookOutside(name);
    if (outside && outside.kind !== "module") this.presets.set(index, outside);
    return { kind: "slot", index };
  }

  variableNames(): string[] {
    return [...this.slots.keys(), ...this.ownNames, ...(this.outer instanceof Scope ? this.outer.variableNames() : [])];
  }

  private lookOutside(name: string): Reference | undefined {
    if (this.ownNames.includes(name)) return { kind: "self" };
    if (!(this.outer instanceof Scope)) return this.outer(name);
    const from = this.outer.lookUp(name);
    if (from?.kind !== "slot" && from?.kind !== "captured" && from?.kind !== "self") return from;
    if (!this.captures.has(name)) this.captures.set(name, { index: this.captures.size, from });
    return { kind: "captured", index: this.captures.get(name)!.index };
  }
}
