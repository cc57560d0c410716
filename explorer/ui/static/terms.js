// Marks the words and controls that can explain themselves. help.js shows the explanations.
// A key names an entry of glossary.toml, or is "setting:NAME" or "method:KEY".
import { el } from "./dom.js";

let termsAreTabStops = false;

/** Make the terms created from now on reachable by Tab. On a page without help they stay plain text. */
export function enableTerms() {
  termsAreTabStops = true;
}

/** Return words whose only job, when they are pointed at, touched or focused, is to explain the entry `key`. */
export function term(key, ...children) {
  return el("span", { class: "term", "data-help": key, tabindex: termsAreTabStops && 0 }, ...children);
}

/** Return a term that is not a tab stop, to label a control whose own focus gives the same explanation. */
export function labelTerm(key, ...children) {
  return el("span", { class: "term", "data-help": key }, ...children);
}

/** Give a control that has an action of its own the explanation `key`, and return it. */
export function explained(key, control) {
  control.dataset.help = key;
  return control;
}

/** Give each button of a `segmented` row the explanation that `keys` has for its value, and return the row. */
export function explainedChoices(keys, row) {
  for (const button of row.children) explained(keys[button.value], button);
  return row;
}
