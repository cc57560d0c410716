// States the problem in one sentence, and tells it as a story in four steps. ui/story.py computes the story's run.
import { el, percent, prefersReducedMotion, setText } from "./dom.js";
import { RECENT } from "./plot.js";
import { StoryPlot } from "./story-plot.js";
import { explained, term } from "./terms.js";

// `picture` names a method of StoryPlot. `text` takes the errors of the fixed and the adapting classifier.
const STORY_STEPS = [
  {
    title: "Calibrate",
    picture: "calibration",
    seconds: 3,
    text: () => [
      "A brain-computer interface (BCI) lets you steer without moving: it tells from your brain signals whether you are imagining your left or your right hand.",
      "To calibrate it, you make many attempts (trials, one dot each) and give it the right answers (labels), from which it draws a boundary.",
    ],
  },
  {
    title: "The signal drifts",
    picture: "drift",
    seconds: 5,
    text: () => [
      "Later you get tired and the sensors on your scalp dry out, so new trials land somewhere else.",
      "They have no labels: you are now using the BCI, so only you know which hand you meant.",
    ],
  },
  {
    title: "The fixed classifier fails",
    picture: "fixed",
    note: `The plot shows the last ${RECENT} trials. Their colours are for you: the BCI never sees them.`,
    seconds: 5,
    text: (fixedError) => [
      "The rule that sorts trials into left and right, the two classes, is called a classifier, and this one never moves its boundary.",
      `It now says “right” to most “left” trials, and gets ${fixedError} of all trials wrong, where guessing would get 50%.`,
    ],
  },
  {
    title: "One that adapts recovers",
    picture: "adaptive",
    note: "Each trial is judged by the boundary as it was when that trial came.",
    seconds: 5,
    text: (fixedError, adaptiveError) => [
      "This method, PMean, keeps sliding the boundary to the middle of the latest trials, which needs no labels.",
      `On the same trials, the error falls from ${fixedError} to ${adaptiveError}.`,
    ],
  },
];

/** Return the sentence that states the problem, beside the button that calls `start`. */
export function problemBanner(start) {
  return el("div", { class: "intro" },
    el("p", {},
      "A ", term("bci", "brain-computer interface"), " learns your brain signals once (", term("calibration", "calibration"),
      "); then they ", term("drift", "drift"), ", and it must keep up without the right answers (", term("label", "labels"), ").",
    ),
    explained("start-here", el("button", { class: "start", onclick: start }, "Start here")),
  );
}

export class Story {
  /**
   * `options.load` is called when the story opens without its scene, and should lead to `setScene`.
   * `options.finish` is called after the last step, whose button says `options.lastButton`.
   */
  constructor({ load, finish, lastButton }) {
    this.load = load;
    this.finish = finish;
    this.lastButton = lastButton;
    this.index = 0;
    this.wasTold = false;
    this.picture = new StoryPlot(() => this.draw());
    this.title = el("h1");
    this.text = el("div");
    this.stepButtons = STORY_STEPS.map(({ title }, i) => el("button", { "aria-label": `Step ${i + 1}: ${title}`, onclick: () => this.open(i) }, `${i + 1}`));
    this.backButton = el("button", { onclick: () => this.back() }, "Back");
    this.nextButton = el("button", { class: "start", onclick: () => this.next() });
    this.node = el("main", { class: "story", hidden: true, tabindex: -1 },
      el("div", { class: "story-words" },
        el("nav", { "aria-label": "Steps of the story" }, this.stepButtons, el("button", { class: "skip", onclick: () => this.close() }, "Skip")),
        el("div", { class: "story-text", "aria-live": "polite" }, this.title, this.text),
        el("footer", {}, this.backButton, el("button", { onclick: () => this.open(this.index) }, "Play again"), this.nextButton),
      ),
      el("div", { class: "card surface" }, this.picture.canvas),
    );
  }

  get isOpen() {
    return !this.node.hidden;
  }

  setScene(scene) {
    this.scene = scene;
    if (this.isOpen) this.open(this.index);
  }

  /** Play the step with this index. A negative one counts from the end. */
  open(index = 0) {
    const wasOpen = this.isOpen;
    const step = STORY_STEPS.at(index);
    this.index = STORY_STEPS.indexOf(step);
    this.node.hidden = false;
    setText(this.title, step.title);
    const errors = this.scene?.methods.map(({ error }) => percent(error, 0)) ?? ["…", "…"];
    this.text.replaceChildren(...step.text(...errors).map((paragraph) => el("p", {}, paragraph)));
    if (step.note) this.text.append(el("p", { class: "story-note" }, step.note));
    this.stepButtons.forEach((button, i) => button.setAttribute("aria-current", i === this.index ? "step" : "false"));
    this.backButton.hidden = this.index === 0;
    setText(this.nextButton, step === STORY_STEPS.at(-1) ? this.lastButton : "Next");
    // A hidden button cannot keep the focus, and the keys of a notebook's app work only while it has that.
    if (!wasOpen || this.backButton.hidden) this.nextButton.focus({ preventScroll: true });
    this.startedAt = performance.now();
    if (this.scene) this.draw();
    else if (!wasOpen) this.load();
  }

  close() {
    if (!this.isOpen) return;
    this.node.closest(".app").focus({ preventScroll: true });
    this.node.hidden = true;
    this.wasTold = true; // or skipped. Either way, a clicker now goes on to the lessons
  }

  next() {
    if (this.index + 1 < STORY_STEPS.length) {
      this.open(this.index + 1);
      return;
    }
    this.close();
    this.finish();
  }

  back() {
    if (this.index > 0) this.open(this.index - 1);
  }

  /** Act on a key while the story is open. */
  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const isOnButton = event.composedPath()[0].matches?.("button");
    if (["ArrowRight", "PageDown"].includes(event.key) || (event.key === " " && !isOnButton)) this.next();
    else if (["ArrowLeft", "PageUp"].includes(event.key)) this.back();
    else if (event.key === "Escape") this.close();
    else return;
    event.preventDefault();
  }

  draw() {
    cancelAnimationFrame(this.frame);
    if (!this.scene || !this.isOpen) return;
    const { picture, seconds } = STORY_STEPS[this.index];
    const progress = prefersReducedMotion() ? 1 : Math.min((performance.now() - this.startedAt) / (1000 * seconds), 1);
    this.picture.draw(this.scene, picture, progress);
    if (progress < 1) this.frame = requestAnimationFrame(() => this.draw());
  }

  release() {
    this.node.hidden = true;
    this.picture.plot.box.release();
  }
}
