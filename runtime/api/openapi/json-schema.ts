/** Short ways to write JSON Schema. */
export type Schema = Readonly<Record<string, unknown>>;
export type Fields = Readonly<Record<string, Schema>>;

const typed =
  (type: string, more: Schema = {}) =>
  (description?: string): Schema => ({ type, ...more, description });

export const text = typed("string");
export const time = typed("string", { format: "date-time" });
export const whole = typed("integer", { minimum: 0 });
export const number = typed("number");
export const flag = typed("boolean");

export function anything(description: string): Schema {
  return { description };
}

export function within(minimum: number, maximum: number, fallback: number, description: string): Schema {
  return { type: "integer", minimum, maximum, default: fallback, description };
}

export function choice(...values: readonly string[]): Schema {
  return { type: "string", enum: values };
}

export function list(items: Schema, description?: string): Schema {
  return { type: "array", items, description };
}

export function orNull({ description, ...schema }: Schema, about: unknown = description): Schema {
  return { anyOf: [schema, { type: "null" }], description: about };
}

/** An answer may gain fields in a later release, so it is left open. */
export function record(required: Fields, optional: Fields = {}): Schema {
  const names = Object.keys(required);
  return { type: "object", properties: { ...required, ...optional }, ...(names.length > 0 && { required: names }) };
}

/** A request with a field that is not known is refused. */
export function form(required: Fields, optional: Fields = {}): Schema {
  return { ...record(required, optional), additionalProperties: false };
}

export function each(names: readonly string[], schema: Schema): Fields {
  return Object.fromEntries(names.map((name) => [name, schema]));
}

export function ref(name: string): Schema {
  return { $ref: `#/components/schemas/${name}` };
}
