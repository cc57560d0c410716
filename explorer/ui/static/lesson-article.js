// One lesson in the list: its heading and, while it is open, its question or its text, controls and goals.
import { el, setText } from "./dom.js";
import { goalBox } from "./lesson-goals.js";
import { answerFeedback, predictionForm } from "./lesson-questions.js";
import { withSymbols } from "./lesson-text.js";

const UNTITLED_LESSON = "Make a prediction"; // stands for a claim that would give the answer away

function taskParagraph({ task, in_app: inApp }) {
  const toTry = [task, inApp].filter(Boolean).join(" ");
  return toTry ? el("p", { class: "task" }, el("strong", {}, "Try this. "), withSymbols(toTry)) : null;
}

export class LessonArticle {
  /** `page` is the `LessonPage` that it belongs to. `controlsOf` makes the lesson's controls when they are first shown. */
  constructor(lesson, number, page, controlsOf) {
    this.lesson = lesson;
    this.page = page;
    this.controlsOf = controlsOf;
    this.name = el("span", { class: "lesson-name" });
    this.mark = el("span", { class: "tick", role: "img" });
    this.heading = el("button", { onclick: () => page.open(lesson.key) },
      el("span", { class: "lesson-number" }, lesson.listed ? `${number}` : ""), this.name, this.mark,
    );
    this.body = el("div", { class: "column", hidden: true });
    this.node = el("article", { class: "lesson" }, this.heading, this.body);
  }

  /** `asksFirst` says whether the lesson hides its result until its questions are answered. */
  showHeading(isOpen, asksFirst) {
    const { lesson } = this;
    const { progress } = this.page;
    const hidesClaim = asksFirst && this.page.openQuestions(this).length > 0;
    const status = progress.statusOf(lesson);
    const heading = JSON.stringify([isOpen, hidesClaim, status]);
    if (heading === this.headingShown) return;
    this.headingShown = heading;
    this.name.replaceChildren(...withSymbols(hidesClaim ? lesson.title || UNTITLED_LESSON : lesson.claim));
    this.node.hidden = !lesson.listed && !isOpen;
    this.body.hidden = !isOpen;
    this.heading.setAttribute("aria-expanded", isOpen);
    this.mark.hidden = !status;
    this.mark.dataset.status = status;
    this.mark.setAttribute("aria-label", status);
    if (isOpen) return;
    this.arrangement = null;
    this.body.replaceChildren();
  }

  /** Show the open lesson. `result` is its latest completed run, or null, and `isCurrent` if that has these settings. */
  showBody(state, { concealed, result, isCurrent }) {
    const { lesson } = this;
    const { progress, stage } = this.page;
    const answers = lesson.questions.map((question) => this.page.answerTo(question));
    const isPresented = !!state.values.presenter;
    // Putting a slider into the page again would interrupt a drag.
    const arrangement = JSON.stringify([concealed, answers, isPresented]);
    if (arrangement !== this.arrangement) {
      const parts = concealed ? this.questionForms({ concealed, isPresented }) : this.revealedParts(answers, isPresented);
      this.body.replaceChildren(...parts.filter(Boolean));
      this.arrangement = arrangement;
    }
    if (concealed) return;

    for (const control of this.controls) control.show(state);
    const methods = stage.scene?.methods ?? [];
    lesson.goals.forEach((goal, i) => this.goals[i].show({ result, isCurrent, methods, solution: progress.solutionOf(lesson, goal) }));
    const altered = (progress.statusOf(lesson) && result?.altered) || [];
    const consequence = result?.counts.includes(false) ? "A goal does not count until you reset it." : "The result may not match the text.";
    this.caution.hidden = !altered.length;
    setText(this.caution.firstChild, `Not as this lesson sets it: ${altered.join(", ")}. ${consequence}`);
  }

  /** Return a form for the first question that has no answer. A class votes on all at once, and so gets them all. */
  questionForms({ concealed, isPresented }) {
    const { lesson, page } = this;
    const unanswered = page.openQuestions(this);
    return (isPresented ? unanswered : unanswered.slice(0, 1)).map((question) => predictionForm(lesson, question, {
      commit: (choice) => page.answer(question, choice),
      skip: concealed && (() => page.reveal()),
    }));
  }

  revealedParts(answers, isPresented) {
    const { lesson, page } = this;
    this.controls ??= this.controlsOf(lesson);
    this.goals ??= lesson.goals.map((goal) => goalBox(lesson, goal, () => page.open(lesson.key)));
    this.caution ??= el("div", { class: "caution", hidden: true }, el("p"), el("button", { onclick: () => page.open(lesson.key) }, "Reset the lesson"));
    const text = lesson.text ? el("p", {}, withSymbols(lesson.text)) : null;
    const thingsToDo = [taskParagraph(lesson), ...this.controls, ...this.goals];
    if (!lesson.questions.length) return [this.caution, text, ...thingsToDo];

    // A class has voted by hand, so it is told the answer. A student who skipped the question may still answer it.
    const feedback = lesson.questions.map((question, i) => (answers[i] !== null || isPresented) && answerFeedback(question, answers[i]));
    const forms = isPresented ? [] : this.questionForms({ concealed: false, isPresented });
    // The answer's reason has explained the result, so the longer text gives way to the sliders.
    return [this.caution, ...feedback, ...thingsToDo, text, ...forms];
  }

  /** Give the focus to the next question or to the verdict, so that a screen reader reads it. */
  focusAfterAnswer() {
    this.body.querySelector(".answer-feedback summary, form")?.focus({ preventScroll: true });
  }
}
