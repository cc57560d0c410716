// The Lessons view, for the app and for an exported course: the list with one lesson open, and what that does to the stage.
import { answerSheetSection } from "./answer-sheet.js";
import { el, setText } from "./dom.js";
import { KnobCurveCard } from "./knob-curve.js";
import { LessonArticle } from "./lesson-article.js";
import { goalSolution } from "./lesson-goals.js";
import { LessonProgress } from "./lesson-progress.js";
import { belongsToSettings } from "./lesson-text.js";
import { term } from "./terms.js";

function predictionHintCard() {
  return el("section", { class: "card prediction-hint" },
    el("h2", {}, "First, make your prediction"),
    el("p", {}, "So far you see only the ", term("calibration", "calibration"), " trials. The run plays once you have answered."),
  );
}

export class LessonPage {
  /** `host.openLesson` takes a key and opens that lesson at its own settings. `host.change` takes changed settings. */
  constructor(stage, host) {
    this.stage = stage;
    this.host = host;
    this.articles = [];
    this.listed = [];
    this.concealed = false;
    this.card = null;
    this.classAnswers = null; // by question, while a lesson is being asked of a class. Otherwise the saved answers count
    this.progress = new LessonProgress(() => this.redraw());
    this.curveCard = new KnobCurveCard();
    this.hintCard = predictionHintCard();

    this.backButton = el("button", { onclick: () => this.back() }, "Back");
    this.nextButton = el("button", { onclick: () => this.openNext() || this.showSheet() }, "Next");
    this.listButton = el("button", { class: "link", "aria-pressed": "false", onclick: () => this.showWholeList(!this.showsWholeList) });
    this.bar = el("nav", { class: "lesson-bar", "aria-label": "Lessons" }, this.backButton, this.listButton, this.nextButton);
    this.list = el("div", { class: "lesson-list" });
    this.sheet = answerSheetSection(this.progress, () => this.startOver());
    this.node = el("div", { class: "lesson-page" }, this.bar, this.list, this.sheet);
  }

  /** Take the `LessonEntry` of each lesson. `controlsOf` makes a lesson's controls, whose `show` takes the state. */
  setLessons(lessons, controlsOf) {
    this.articles = lessons.map((lesson, i) => new LessonArticle({ questions: [], goals: [], ...lesson }, i + 1, this, controlsOf));
    this.listed = this.articles.filter(({ lesson }) => lesson.listed);
    this.list.replaceChildren(...this.articles.flatMap(({ lesson, node }, i) => {
      const startsGroup = lesson.listed && lesson.group && lesson.group !== lessons[i - 1]?.group;
      return startsGroup ? [el("h2", {}, lesson.group), node] : [node];
    }));
  }

  /**
   * Take the settings on show as `state.values`. While `loading` or `going`, the stage still has an earlier scene.
   * A course has its `result` and `curve` at once, and gives them with the state.
   */
  show(state) {
    const staysInOtherView = state.values.view !== "lessons" && !this.current && !this.concealed;
    this.state = state;
    this.result = state.result ?? this.result;
    this.curve = state.curve ?? this.curve;
    if (!staysInOtherView) this.redraw();
  }

  /** Take a `LessonResult` of messages.py, or null. */
  setResult(result) {
    this.result = result;
    this.redraw();
  }

  /** Take a `KnobCurve` of messages.py, or null. */
  setCurve(curve) {
    this.curve = curve;
    this.redraw();
  }

  release() {
    this.progress.release();
    this.curveCard.box.release();
  }

  // Moving between lessons

  /** A clicker's step forward: reveal the open lesson, or else open the next. Returns false after the last. */
  next() {
    if (!this.current || !this.isAsking()) return this.openNext();
    this.reveal();
    return true;
  }

  /** Open the lesson before. Returns false if there is none. */
  back() {
    return this.openListed(this.listed.indexOf(this.current) - 1);
  }

  /** Open the next lesson, or the first if none of the list is open. Returns false if there is none. */
  openNext() {
    return this.openListed(this.listed.indexOf(this.current) + 1);
  }

  openListed(index) {
    const article = this.listed[index];
    if (article) this.open(article.lesson.key);
    return !!article;
  }

  open(key) {
    this.showWholeList(false);
    this.host.openLesson(key);
  }

  /** Fold the open lesson away, so that the whole list fits, or bring it back. */
  showWholeList(isWhole) {
    this.showsWholeList = isWhole;
    this.node.classList.toggle("whole-list", isWhole);
    this.listButton.setAttribute("aria-pressed", isWhole);
    this.scrollTo(isWhole ? this.list : this.current?.node);
  }

  showSheet() {
    this.scrollTo(this.sheet);
    this.sheet.focus({ preventScroll: true });
  }

  /** Bring a part to the top of the sidebar. `scrollIntoView` would also move a notebook's page. */
  scrollTo(part) {
    const heading = part?.previousElementSibling?.matches("h2") ? part.previousElementSibling : part;
    const sidebar = this.node.closest(".controls");
    if (!heading?.offsetParent || !sidebar) return;
    sidebar.scrollTop += heading.getBoundingClientRect().top - this.bar.getBoundingClientRect().bottom;
  }

  // What the student does

  answer(question, choice) {
    const article = this.current;
    this.progress.noteAnswer(article.lesson, question, choice, !this.isAsking());
    this.classAnswers?.set(question, choice);
    this.redraw();
    article.focusAfterAnswer();
    this.scrollTo(article.node);
  }

  /** Show the open lesson's result, although a question has no answer. */
  reveal() {
    this.host.change({ predict_first: 0 });
  }

  startOver() {
    this.progress.clear();
    this.openListed(0);
    this.redraw();
  }

  // Following the state

  /** Return whether a lesson hides its result until its questions are answered. */
  asksFirst(article) {
    const { values, going } = this.state;
    if (!values.controls) return false; // nobody could answer
    // A lesson that is on its way still has the settings of the one before.
    if (article === this.current && !going) return !!values.predict_first;
    return !!(article.lesson.settings.predict_first ?? 1);
  }

  /** A class must get the questions, and not the answers that the lecturer gave while rehearsing. */
  askAgainIfPresenting() {
    this.classAnswers = this.state.values.presenter ? new Map() : null;
  }

  /** Return the choice that was made for a question of the open lesson, or null. */
  answerTo(question) {
    if (this.classAnswers) return this.classAnswers.get(question) ?? null;
    return this.progress.answerTo(this.current.lesson, question).answer;
  }

  /** Return the questions that a lesson would ask if it were open now. */
  openQuestions(article) {
    const { lesson } = article;
    if (article === this.current) return lesson.questions.filter((question) => this.answerTo(question) === null);
    return this.state.values.presenter ? lesson.questions : this.progress.unanswered(lesson);
  }

  isAsking() {
    return this.asksFirst(this.current) && this.openQuestions(this.current).length > 0;
  }

  redraw() {
    if (!this.state) return;
    const { values, loading } = this.state;
    const before = this.current;
    this.current = values.view === "lessons" ? this.articles.find(({ lesson }) => lesson.key === values.lesson) : undefined;
    if (this.current !== before || !values.presenter) this.askAgainIfPresenting();
    const isAsking = !!this.current && this.isAsking();
    const result = this.current && this.result?.lesson === values.lesson ? this.result : null;
    const isCurrent = !!result && !loading && belongsToSettings(result, values);

    const justRevealed = this.wasAsking && !isAsking && !!this.current && this.current === before;
    this.wasAsking = isAsking;
    // The scene of a concealed lesson stays on the stage until the next one has loaded, and must stay concealed.
    this.conceal(isAsking || (this.concealed && !!loading));
    if (justRevealed) this.stage.player.seekOrRestart(this.current.lesson.settings.trial ?? -1);
    this.record(isAsking || loading ? undefined : this.current, isCurrent ? result : null);
    this.showCard(isAsking, result);

    for (const article of this.articles) article.showHeading(article === this.current, this.asksFirst(article));
    this.current?.showBody(this.state, { concealed: isAsking, result, isCurrent });
    this.sheet.show(this.articles.map(({ lesson }) => lesson).filter((lesson) => this.isOnSheet(lesson)));
    this.showBar();
    if (this.current !== before || justRevealed || values.presenter !== this.wasPresented) {
      requestAnimationFrame(() => this.scrollTo(this.current?.node));
    }
    this.wasPresented = values.presenter;
  }

  /** A lesson that only a link opens is on the answer sheet once the student has done some of it. */
  isOnSheet(lesson) {
    if (lesson.listed) return lesson.questions.length + lesson.goals.length > 0;
    return ["started", "done"].includes(this.progress.statusOf(lesson));
  }

  conceal(concealed) {
    if (concealed === this.concealed) return;
    this.concealed = concealed;
    this.stage.conceal(concealed);
  }

  /**
   * Record that the lesson of `article` has its result on show, and the goals that `result` meets. Each is recorded
   * once, when it appears, so that a page which is still open does not bring it back after starting over.
   */
  record(article, result) {
    if (article && article !== this.recordedArticle) this.progress.noteResultSeen(article.lesson);
    this.recordedArticle = article;
    if (!article || !result || result === this.recordedResult) return;
    this.recordedResult = result;
    for (const goal of article.lesson.goals) {
      const solution = goalSolution(article.lesson, goal, result);
      if (solution) this.progress.noteSolution(article.lesson, goal, solution);
    }
  }

  showCard(isAsking, result) {
    let card = null;
    if (isAsking) {
      card = this.hintCard;
    } else if (result?.hasCurve && !this.concealed) {
      card = this.curveCard.node;
      this.curveCard.show(this.curve ?? null, this.state.values);
    }
    if (card !== this.card) this.stage.setExtraCard(card);
    this.card = card;
  }

  showBar() {
    const { listed } = this;
    const index = listed.indexOf(this.current);
    const isLast = index === listed.length - 1;
    const offersSheet = isLast && !this.sheet.hidden && !this.state.values.presenter;
    setText(this.listButton, index < 0 ? "Show all" : `${index + 1} of ${listed.length}: show all`);
    setText(this.nextButton, offersSheet ? "Finish" : "Next");
    this.backButton.disabled = index <= 0;
    this.nextButton.disabled = isLast && !offersSheet;
    this.nextButton.classList.toggle("commit", !!this.current && this.progress.statusOf(this.current.lesson) === "done");
  }
}
