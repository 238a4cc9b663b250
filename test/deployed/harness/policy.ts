/** IAM's rules for a role's own policies: a call needs a statement that allows it, and none that denies it. */
import type { Template } from "./template";

export interface Permission {
  readonly action: string;
  readonly resource: string;
  /** The values of condition keys. */
  readonly context?: Readonly<Record<string, string | undefined>>;
}

const listOf = <T>(value: T | T[] | undefined): T[] => (value === undefined ? [] : ([value].flat() as T[]));

/** AWS's managed policies are not in the template, so they grant nothing here. */
export function statementsOf(template: Template, roleArn: string): any[] {
  const role = template.find(roleArn);
  const attached = template
    .all("AWS::IAM::Policy", "AWS::IAM::ManagedPolicy")
    .filter(({ name, properties }) => properties.Roles?.includes(role.name) || uses(role.properties, name))
    .map(({ properties }) => properties);
  return [...attached, ...listOf<any>(role.properties.Policies)].flatMap((each) => each.PolicyDocument.Statement);
}

const uses = (role: any, policy: string): boolean => listOf(role.ManagedPolicyArns).includes(policy);

export function allows(statements: readonly any[], permission: Permission): boolean {
  const effects = statements.filter((statement) => applies(statement, permission)).map(({ Effect }) => Effect);
  return effects.includes("Allow") && !effects.includes("Deny");
}

function applies(statement: any, { action, resource, context }: Permission): boolean {
  const covers = (field: string, value: string, flags: string): boolean => {
    const matches = (patterns: string[]): boolean => listOf(patterns).some((each) => isLike(value, each, flags));
    return field in statement ? matches(statement[field]) : !matches(statement[`Not${field}`]);
  };
  if (!covers("Action", action, "i") || !covers("Resource", resource, "")) return false;
  const values: Permission["context"] = { "aws:SecureTransport": "true", ...context };
  return Object.entries<object>(statement.Condition ?? {}).every(([operator, keys]) =>
    Object.entries(keys).every(([key, wanted]) => listOf(wanted).some((each) => holds(operator, values[key], each))),
  );
}

function holds(operator: string, value: string | undefined, wanted: unknown): boolean {
  if (/^(StringEquals|Bool)$/.test(operator)) return value === String(wanted);
  if (/^(StringLike|ArnLike|ArnEquals)$/.test(operator)) return value !== undefined && isLike(value, `${wanted}`, "");
  throw new Error(`The harness does not know the condition ${operator}. Add it to policy.ts.`);
}

function isLike(value: string, pattern: string, flags: string): boolean {
  const source = pattern.replace(/[^\w]/g, (sign) => (sign === "*" ? ".*" : sign === "?" ? "." : `\\${sign}`));
  return new RegExp(`^${source}$`, `s${flags}`).test(value);
}
