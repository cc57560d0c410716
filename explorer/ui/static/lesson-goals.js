// Checks a lesson's goals against a completed run, which is a `LessonResult` of messages.py, and shows how they stand.
import { el, percent, setText } from "./dom.js";
import { withSymbols } from "./lesson-text.js";

/** Return a goal's conditions, each with a method's key, its bound, and the side of it that the error must be on. */
function goalConditions({ below, above }) {
  return [
    ...Object.entries(below ?? {}).map(([key, bound]) => ({ key, bound, side: "under" })),
    ...Object.entries(above ?? {}).map(([key, bound]) => ({ key, bound, side: "over" })),
  ];
}

function conditionHolds({ key, bound, side }, errors) {
  const error = errors[key];
  if (typeof error !== "number") return false;
  return side === "under" ? error < bound : error > bound;
}

/** Return the `{ settings, errors }` with which this result meets a lesson's goal, or null if it does not. */
export function goalSolution(lesson, goal, { counts, errors, settings }) {
  const conditions = goalConditions(goal);
  if (!counts[lesson.goals.indexOf(goal)] || !conditions.every((condition) => conditionHolds(condition, errors))) return null;
  return { settings, errors: Object.fromEntries(conditions.map(({ key }) => [key, errors[key]])) };
}

function conditionRow(condition) {
  const name = el("span");
  const error = el("b");
  const mark = el("span", { class: "tick", role: "img" });
  const bound = `${Number((100 * condition.bound).toFixed(2))}%`;
  const needed = el("span", { class: "aside" }, `(needs ${condition.side} ${bound})`);
  const reading = el("span", {}, name, ": final error ", error, " ", needed);
  const node = el("li", {}, mark, reading);
  node.show = (errors, methods) => {
    const holds = conditionHolds(condition, errors);
    setText(name, methods.find(({ key }) => key === condition.key)?.label ?? condition.key);
    setText(error, typeof errors[condition.key] === "number" ? percent(errors[condition.key]) : "…");
    mark.dataset.status = holds ? "done" : "not started";
    mark.setAttribute("aria-label", holds ? "holds" : "does not hold");
  };
  return node;
}

/**
 * Return the box for one goal. `reset` opens the lesson afresh. Its `show` takes the latest `result` or null, whether that `isCurrent`, the stage's
 * `methods`, and the recorded `solution` or null.
 */
export function goalBox(lesson, goal, reset) {
  const rows = goalConditions(goal).map(conditionRow);
  const status = el("strong", { role: "status" });
  const refusal = el("p", { class: "aside", hidden: true }, "This run does not count: the goal needs the other settings as they began. ",
    el("button", { class: "link", onclick: reset }, "Put them back"),
  );
  const node = el("div", { class: "goal" }, el("p", {}, status, " ", withSymbols(goal.ask)), el("ul", {}, rows), refusal);
  node.show = ({ result, isCurrent, methods, solution }) => {
    const isMetNow = !!result && !!goalSolution(lesson, goal, result);
    refusal.hidden = !(goal.using && !solution && result?.counts[lesson.goals.indexOf(goal)] === false);
    node.classList.toggle("met", !!solution);
    node.classList.toggle("outdated", !isCurrent);
    if (!solution) setText(status, "Goal.");
    else setText(status, isMetNow ? "Goal met!" : "Goal met earlier.");
    for (const row of rows) row.show(result?.errors ?? {}, methods);
  };
  return node;
}
