import { inspect } from "node:util";

let kept = "";

export const measure = ({ nested }: { nested: string[] }) => Buffer.byteLength(nested[0]);

export const recall = () => kept;

export function spill(value: string) {
  kept = value;
  console.log("js prints", value);
  const base64 = Buffer.from(value).toString("base64");
  const encoded = [JSON.stringify(value).slice(1, -1), encodeURIComponent(value), inspect(value).slice(1, -1), base64];
  // Large enough to be kept in a blob.
  return { plain: `dsn ${value}`, encoded, [value]: `${value} `.repeat(2000) };
}

export function quote(value: string) {
  throw new RangeError(`refused ${value}`);
}
