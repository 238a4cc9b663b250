const HABITS: readonly (readonly [names: string, hint: string])[] = [
  ["true", "Write `True`."],
  ["false", "Write `False`."],
  ["null nil", "Write `None`."],
  ["set", "Sets are not turned on here. Use a dict's keys."],
  ["sum", "Add the items up in a `for` loop."],
  ["map filter", "Use a comprehension, as in `[f(x) for x in items if x]`."],
  ["isinstance", 'Compare types, as in `type(x) == "int"`.'],
  [
    "open input exec eval __import__",
    "Starlark reaches nothing outside itself. In a flow, use `foreign(module, name)`.",
  ],
  ["Exception ValueError TypeError KeyError RuntimeError", "Starlark has no exceptions. Call `fail(message)`."],
  ["round pow", "Use the `math` module of the prelude."],
];

/** What Starlark has in place of a name from Python or Hark. */
export function habitHint(name: string): string | undefined {
  return HABITS.find(([names]) => names.split(" ").includes(name))?.[1];
}
