// Marks the words and controls that can explain themselves. A key names an entry of the glossary.
import { el } from "./dom.js";

/** Return words whose only job, when they are pointed at, touched or focused, is to explain the entry `key`. */
export function term(key, ...children) {
  return el("span", { class: "term", "data-help": key }, ...children);
}

/** Give a control that has an action of its own the explanation `key`, and return it. */
export function explained(key, control) {
  control.dataset.help = key;
  return control;
}
