// Builds the list of lessons, for the app and for an exported course. One is open, with its text and its controls.
import { el } from "./dom.js";

/** Return text as nodes, with subscripts on the papers' symbols alone. Any other underscore is the author's own. */
function withSymbols(text) {
  // Splitting at a captured group puts the symbols at the odd indices.
  const parts = text.split(/\b(r_cls|r_chg|N_hi|N_ut)\b/);
  return parts.flatMap((part, i) => (i % 2 ? [part[0], el("sub", {}, part.slice(2))] : part));
}

/** Return a lesson's text and task. The part of the task that needs the app is left out of an offline course. */
function lessonParagraphs({ text, task, in_app: inApp }, offline) {
  const paragraphs = [];
  if (text) paragraphs.push(el("p", {}, withSymbols(text)));
  const tasks = offline ? [task] : [task, inApp];
  const toTry = tasks.filter(Boolean).join(" ");
  if (toTry) paragraphs.push(el("p", { class: "task" }, el("strong", {}, "Try this. "), withSymbols(toTry)));
  return paragraphs;
}

function lessonArticle(lesson, number, { open, controlsOf, offline }) {
  const { key, claim, listed } = lesson;
  const title = el("button", { onclick: () => open(key) }, el("span", {}, listed ? `${number}` : ""), claim);
  const body = el("div", { class: "column", hidden: true });
  const node = el("article", { class: "lesson" }, title, body);
  let controls;
  node.show = (openKey, state) => {
    const isOpen = openKey === key;
    const justOpened = isOpen && body.hidden;
    title.setAttribute("aria-expanded", isOpen);
    body.hidden = !isOpen;
    node.hidden = !listed && !isOpen;
    if (!isOpen) return;
    if (!controls) {
      controls = controlsOf(lesson);
      body.append(...lessonParagraphs(lesson, offline), ...controls);
    }
    for (const control of controls) control.show(state);
    if (justOpened) requestAnimationFrame(() => node.scrollIntoView({ block: "nearest" }));
  };
  return node;
}

/**
 * Return an element for each lesson. Its `show` method takes the key of the open lesson, and the state.
 * `options.open` is called with the key of a lesson that is chosen, `options.controlsOf` makes a lesson's controls when
 * it first opens, and `options.offline` says that the page is an exported course.
 */
export function lessonArticles(lessons, options) {
  return lessons.map((lesson, i) => lessonArticle(lesson, i + 1, options));
}
