// Small helpers that the parts of a lesson share.
import { el } from "./dom.js";

/** Return text as nodes, with subscripts on the papers' symbols alone. Any other underscore is the author's own. */
export function withSymbols(text) {
  // Splitting at a captured group puts the symbols at the odd indices.
  const parts = text.split(/\b(r_cls|r_chg|N_hi|N_ut)\b/);
  return parts.flatMap((part, i) => (i % 2 ? [part[0], el("sub", {}, part.slice(2))] : part));
}

/** Return whether a result or a curve belongs to these settings, and not to earlier ones. */
export function belongsToSettings({ held }, values) {
  return Object.entries(held).every(([name, value]) => JSON.stringify(value) === JSON.stringify(values[name]));
}
