// A lesson's questions: the form on which a student commits to a prediction, and what they are told afterwards.
import { el } from "./dom.js";
import { withSymbols } from "./lesson-text.js";

/**
 * Return the form for one of a lesson's questions. `commit` takes the choice. Choosing and committing are two steps,
 * since an answer cannot be changed. `skip`, if there is one, shows the result without an answer.
 */
export function predictionForm(lesson, question, { commit, skip }) {
  const { questions } = lesson;
  const kind = skip ? "Predict" : "Question";
  const heading = questions.length > 1 ? `${kind}: ${questions.indexOf(question) + 1} of ${questions.length}` : kind;
  const radios = question.choices.map(() => el("input", { type: "radio", name: "choice" }));
  const choices = question.choices.map((choice, i) => el("label", {}, radios[i], el("span", {}, withSymbols(choice))));

  function commitChosen(event) {
    event.preventDefault();
    const index = radios.findIndex((radio) => radio.checked);
    if (index >= 0) commit(question.choices[index]);
  }

  // The button acts on its click, which Enter causes too, because a sandboxed frame submits no form.
  const button = el("button", { class: "commit", disabled: true, onclick: commitChosen }, "Lock in my answer");
  return el("form", { class: "prediction", tabindex: -1, onchange: () => (button.disabled = false) },
    el("fieldset", {}, el("legend", {}, el("small", {}, heading), withSymbols(question.ask)), choices),
    button,
    el("p", { class: "aside" }, "Only your first answer counts. ",
      skip && el("button", { type: "button", class: "link", onclick: skip }, "Show the result without answering"),
    ),
  );
}

/** Return whether `given` was right, and why. With null for `given`, it only states the answer, as for a class. */
export function answerFeedback({ ask, answer, why }, given) {
  let verdict = "stated";
  let summary = [el("strong", {}, "Answer: "), ...withSymbols(answer)];
  if (given === answer) {
    verdict = "right";
    summary = [el("strong", {}, "Right: "), ...withSymbols(answer)];
  } else if (given !== null) {
    verdict = "wrong";
    summary = [el("strong", {}, "Not quite. "), "The answer is: ", ...withSymbols(answer)];
  }
  const chosen = verdict === "wrong" && [" You chose: ", ...withSymbols(given)];
  // The question is folded away, to leave room for the sliders and the goal.
  return el("div", { class: "answer-feedback", "data-verdict": verdict },
    el("details", {}, el("summary", {}, summary), el("p", { class: "aside" }, withSymbols(ask), chosen)),
    why ? el("p", {}, withSymbols(why)) : null,
  );
}
