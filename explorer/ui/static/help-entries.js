// Finds what a key of terms.js stands for. ui/help_content.py makes the glossary, and documents its entries.
import { el } from "./dom.js";
import { GLOSSARY } from "./generated-glossary.js";

const COPY_SUFFIX = /-\d+$/; // a pinned or repeated method has a key such as "fcm-2"

/** Return our own text as nodes, with a subscript for the underscore in a symbol such as N_ut or μ_1. */
export function withMathSubscripts(text) {
  // Splitting at a captured group puts the subscripts at the odd indices.
  const parts = text.split(/(?<=(?<![\p{L}\d])\p{L})_([a-z]+|\d)/u);
  return parts.map((part, i) => (i % 2 ? el("sub", {}, part) : part));
}

export function entryText({ text, isUsers }) {
  return isUsers ? text : withMathSubscripts(text);
}

/** The glossary, together with the methods and knobs that a user has added. An entry is `{ key, title, text }`. */
export class HelpEntries {
  /** `methods()` returns the page's methods. `knobs` has each setting's label and line of help, by name. */
  constructor(methods, knobs) {
    this.methods = methods;
    this.knobs = knobs;
  }

  /** Return the entry for a key, or undefined if there is none. */
  find(key) {
    if (Object.hasOwn(GLOSSARY, key)) return { key, ...GLOSSARY[key] };
    if (key.startsWith("setting:")) return this.usersKnob(key.slice("setting:".length));
    if (key.startsWith("method:")) return this.usersMethodOrCopy(key.slice("method:".length));
    return undefined;
  }

  usersKnob(name) {
    const knob = this.knobs[name];
    return knob && { key: `setting:${name}`, title: knob.label, text: knob.help, isUsers: true };
  }

  usersMethodOrCopy(key) {
    const method = this.methods().find((each) => each.key === key);
    // Only a registered method lists its knobs. Its key may happen to look like a copy's.
    const isCopy = COPY_SUFFIX.test(key) && !method?.knobs;
    const original = isCopy && this.find(`method:${key.replace(COPY_SUFFIX, "")}`);
    if (original) return original;
    if (!method) return undefined;
    const summary = method.summary ? `In short: ${method.summary.replace(/\.$/, "")}.` : "";
    const text = `A method that was added from Python. ${summary}`.trim();
    return { key: `method:${key}`, title: method.label, text, isUsers: true };
  }
}
