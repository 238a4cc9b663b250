import { basename } from "node:path";
import type { Config } from "./schema";

const LONGEST = 128;

/** The CloudFormation stack's name: `[instance] name`, or else the project folder's, made valid. */
export function stackName({ instance, root }: Config): string {
  if (instance.name) return instance.name;
  const words = basename(root)
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .match(/[A-Za-z0-9]+/g);
  const name = words?.join("-") ?? "service";
  return (/^\d/.test(name) ? `hark-${name}` : name).slice(0, LONGEST);
}
