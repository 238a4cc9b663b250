/** What a secret may be called, and how a handle is spelled. Handles are kept in continuations, so the form is for good. */

/** Secrets Manager's names, or SSM's, which begin with a slash. */
const NAME = /^(?=.{1,512}$)(?:[\w+=.@-][\w/+=.@-]*|(?:\/[\w.-]+)+)$/;

export const NAME_ADVICE =
  "Use up to 512 letters, digits and the signs / _ . - + = @. A name that starts with / is a path, without + = or @.";

/** Finds what looks like a handle. Only the engine can tell whether it is one. */
export const HANDLES = /<secret ([\w/+=.@-]{1,512}) [0-9a-f]{32}>/g;

export function isSecretName(name: string): boolean {
  return NAME.test(name);
}

export function spellHandle(name: string, hexadecimalMac: string): string {
  return `<secret ${name} ${hexadecimalMac.slice(0, 32)}>`;
}

/** The environment variables that can hold a secret for a local run, in the order in which they are tried. */
export function variablesFor(name: string): string[] {
  // A tenant chooses the last part, so the parts must stay distinct.
  const parted = name.startsWith("tenants/") ? name.replaceAll("/", "__") : name;
  return [...new Set([name, parted.replace(/^\//, "").replace(/\W/g, "_").toUpperCase()])];
}
