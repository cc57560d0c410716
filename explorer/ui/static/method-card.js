// Builds one method's card, for the Help dialog. ui/help_content.py documents the cards.
import { el } from "./dom.js";
import { CARDS } from "./generated-cards.js";
import { entryText, withMathSubscripts } from "./help-entries.js";

const OPERATORS = [
  ["←", "means “becomes”"],
  ["∑", "adds up over the letter at its foot"],
  ["⊤", "transposes a vector or a matrix"],
];

/** Return the key and the short name of every built-in card. */
export const builtInCards = () => Object.entries(CARDS).map(([key, { label }]) => ({ key, label }));

const cardSection = (title, ...content) => el("section", {}, el("h4", {}, title), ...content);

/** Return a list of definitions. Each pair is a name and what it means. */
export function definitionList(pairs, style) {
  return el("dl", { class: style }, pairs.map(([name, meaning]) => el("div", {}, el("dt", {}, name), el("dd", {}, meaning))));
}

function updateSection({ steps, symbols }) {
  const items = steps.map(({ text, mathml }) => {
    if (!mathml.length) return el("li", {}, withMathSubscripts(text));
    // The box scrolls on a narrow screen, so the keyboard must be able to reach it.
    const equations = el("div", { class: "formulas", tabindex: 0 });
    equations.innerHTML = mathml.join(""); // from method_cards.toml, which holds no user's text
    return el("li", {}, withMathSubscripts(text), equations);
  });
  const meanings = Object.entries(symbols).map((pair) => pair.map(withMathSubscripts));
  const allMath = steps.flatMap(({ mathml }) => mathml).join("");
  const operators = OPERATORS.filter(([sign]) => allMath.includes(sign)).map(([sign, meaning]) => `${sign} ${meaning}.`);
  return cardSection("How it works", el("ol", {}, items), definitionList(meanings, "symbols"), el("p", { class: "hint" }, operators.join(" ")));
}

function knobsSection(names, entries) {
  const knobs = names.map((name) => entries.find(`setting:${name}`)).filter(Boolean);
  const pairs = knobs.map((knob) => [knob.isUsers ? knob.title : withMathSubscripts(knob.title), entryText(knob)]);
  return cardSection("Its knobs", pairs.length ? definitionList(pairs) : el("p", {}, "It has none."));
}

function exampleSection(title, examples, linkTo) {
  const items = examples.map(({ text, result, settings }) => {
    const words = withMathSubscripts(text);
    return el("li", {}, settings && linkTo ? linkTo(settings, words) : words, el("small", {}, result));
  });
  return cardSection(title, el("ul", {}, items));
}

/**
 * Return the card of the method that `entry` explains. A user's own method gets a short one.
 * `linkTo(settings, words)` returns a link that opens an example. Without it, the examples are plain text.
 */
export function methodCard(entry, entries, linkTo) {
  const key = entry.key.slice("method:".length);
  const opening = [el("h3", { tabindex: -1 }, entry.title), el("p", { class: "idea" }, entryText(entry))];
  if (entry.isUsers) {
    const { usesLabels, knobs } = entries.methods().find((method) => method.key === key);
    const labels = usesLabels ? "It is told the true label after each trial." : "It is not told the labels of the test trials.";
    return el("article", { class: "method-card" }, opening, el("p", { class: "hint" }, labels), knobs && knobsSection(knobs, entries));
  }
  const card = CARDS[key];
  const aboutLinks = linkTo
    ? "A link plays one run in Live, in place of your settings there. One run's error differs from the average."
    : "This page holds only runs that were computed beforehand. In the full app, a link plays each example.";
  const hasLinks = [...card.wins, ...card.fails].some(({ settings }) => settings);
  return el("article", { class: "method-card" },
    opening,
    el("p", { class: "hint" }, card.needs),
    el("div", { class: "examples" }, exampleSection("When it wins", card.wins, linkTo), exampleSection("When it fails", card.fails, linkTo)),
    hasLinks && el("p", { class: "hint" }, aboutLinks),
    updateSection(card),
    knobsSection(card.knobs, entries),
    cardSection("Its paper", el("p", {}, card.paper)),
  );
}
