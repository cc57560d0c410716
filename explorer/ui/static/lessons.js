// The list of lessons, for the app and for an exported course. One is open, with its words and its controls.
import { el } from "./dom.js";

/** Only the papers' symbols get subscripts. Any other underscore is the author's own. */
function withSymbols(text) {
  return text.split(/\b(r_cls|r_chg|N_hi|N_ut)\b/).flatMap((part, i) => (i % 2 ? [part[0], el("sub", {}, part.slice(2))] : part));
}

function lessonArticle(lesson, number, { open, controlsOf, offline }) {
  const { key, claim, text, task, in_app: inApp, listed } = lesson;
  const title = el("button", { onclick: () => open(key) }, el("span", {}, listed ? `${number}` : ""), claim);
  const body = el("div", { class: "column", hidden: true });
  const node = el("article", { class: "lesson" }, title, body);
  let controls;
  node.show = (current, state) => {
    const opening = current === key && body.hidden;
    title.setAttribute("aria-expanded", current === key);
    body.hidden = current !== key;
    node.hidden = !listed && body.hidden;
    if (body.hidden) return;
    if (!controls) {
      controls = controlsOf(lesson);
      const toTry = [task, !offline && inApp].filter(Boolean).join(" ");
      const words = [text && el("p", {}, withSymbols(text)), toTry && el("p", { class: "task" }, el("strong", {}, "Try this. "), withSymbols(toTry))];
      body.append(...words.filter(Boolean), ...controls);
    }
    for (const control of controls) control.show(state);
    if (opening) requestAnimationFrame(() => node.scrollIntoView({ block: "nearest" }));
  };
  return node;
}

/** `open` takes the key of a lesson that is chosen, and `controlsOf` makes a lesson's controls when it first opens. */
export function lessonArticles(lessons, how) {
  return lessons.map((lesson, i) => lessonArticle(lesson, i + 1, how));
}
