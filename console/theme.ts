import { h } from "./dom";

/** It follows the system until the user picks one. */
export function themePicker(changed: () => void): HTMLElement {
  const picker = h(
    "select",
    { "aria-label": "Theme" },
    ["System", "Light", "Dark"].map((name) => h("option", { value: name.toLowerCase() }, name)),
  );
  const apply = (): void => {
    document.documentElement.dataset.theme = picker.value;
    localStorage.setItem("theme", picker.value);
    changed();
  };
  picker.value = localStorage.getItem("theme") ?? "system";
  picker.addEventListener("change", apply);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", changed);
  apply();
  return picker;
}
