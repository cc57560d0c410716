// The screen that the person looks at: a fixation cross, an arrow, and the decision.
// Each trial of a run goes through the states "fixation", "left" or "right", and "rest". The rest turns into "correct",
// "wrong" or "dropped" if the trial's outcome comes in time. The state is kept in the dialog's data-state, for the CSS.
import { el, icon, setText } from "./dom.js";

const CROSS_PATH = "M7.5 2h1v5.5h5.5v1h-5.5v5.5h-1v-5.5h-5.5v-1h5.5z";
const ARROW_PATHS = { left: "M0.5 8l6-5.5v3.5h9v4h-9v3.5z", right: "M15.5 8l-6-5.5v3.5h-9v4h9v3.5z" };
const SIDES = ["left", "right"]; // by class index
const INSTRUCTIONS_MS = 3000;
const FIXATION_MS = 2000;
const MIN_REST_MS = 1500;
const MAX_REST_MS = 2500;

export const arrowIcon = (side) => icon(ARROW_PATHS[side]);

const secondsNow = () => performance.now() / 1000;

export class CueScreen {
  /** `send` takes a request for the session. */
  constructor(send) {
    this.send = send;
    this.order = null; // the class indices of the run that is under way, if one is
    this.arrowsShown = 0;
    this.picture = el("div", { class: "sign" });
    this.message = el("p", { class: "words", role: "status" });
    this.counter = el("span");
    const leaveButton = el("button", { onclick: () => this.close() }, "Leave (Escape)");
    this.node = el("dialog", { class: "cue-screen", "aria-label": "Cues and feedback", onclose: () => this.close() },
      this.picture, this.message, el("footer", {}, this.counter, leaveButton),
    );
    document.addEventListener("visibilitychange", () => {
      if (document.hidden && this.order) this.close(); // a hidden page's timers slow down, which would spoil the trials
    });
  }

  /** With an `order` of class indices, present a run of cues. With null, only show each decision. */
  open(order, imagerySeconds) {
    this.order = order;
    this.imagerySeconds = imagerySeconds;
    this.nextTrial = 0;
    this.lastShownCue = this.decision?.cue;
    this.node.showModal();
    this.display("", null, "Waiting for the next decision…");
    setText(this.counter, "");
    if (order) this.pauseOrResume();
  }

  close() {
    this.interrupt();
    this.order = null;
    if (this.node.open) this.node.close();
  }

  /** Follow a SessionDescription. */
  show({ phase, decision, outcome, decider, silent }) {
    const silenceChanged = silent !== this.silent;
    this.decision = decision;
    this.outcome = outcome;
    this.decider = decider;
    this.silent = silent;
    if (phase === "ended") this.close();
    else if (this.order && silenceChanged) this.pauseOrResume();
    else if (this.order) this.showOutcome();
    else if (this.node.open && decision && decision.cue !== this.lastShownCue) this.showDecision();
  }

  /** Cancel the next step. If an arrow is on the screen, have its trial dropped. */
  interrupt() {
    clearTimeout(this.timer);
    if (this.order && SIDES.includes(this.node.dataset.state)) this.send({ what: "withdraw" });
  }

  /** Pause the run if no EEG is coming. Otherwise go on, from the first trial that was not completed. */
  pauseOrResume() {
    if (this.silent) {
      this.interrupt();
      this.display("paused", null, "No EEG is coming. Check the amplifier: the run goes on when the EEG is back.");
    } else {
      this.display("", null, "Sit still. At each arrow, imagine moving that hand until the arrow goes.");
      this.schedule(INSTRUCTIONS_MS, () => this.startTrial(this.nextTrial));
    }
  }

  /** Set the next step, in place of any other. */
  schedule(milliseconds, step) {
    clearTimeout(this.timer);
    this.timer = setTimeout(step, milliseconds);
  }

  display(state, picture, message = "") {
    this.node.dataset.state = state;
    this.picture.replaceChildren();
    if (picture) this.picture.append(picture);
    setText(this.message, message);
  }

  startTrial(index) {
    if (index === this.order.length) {
      this.close();
      return;
    }
    this.display("fixation", icon(CROSS_PATH));
    setText(this.counter, `${index + 1} of ${this.order.length}`);
    this.send({ what: "cue", at: secondsNow() }); // this one only helps Python to compare the two clocks
    // The arrow waits for a frame, so that its time is that of the frame which draws it.
    const classIndex = this.order[index];
    this.schedule(FIXATION_MS, () => requestAnimationFrame(() => this.showArrow(index, classIndex)));
  }

  showArrow(index, classIndex) {
    if (!this.order || this.node.dataset.state !== "fixation") return; // closed or paused while waiting for the frame
    const side = SIDES[classIndex];
    this.display(side, arrowIcon(side));
    this.arrowsShown += 1;
    this.send({ what: "cue", at: secondsNow(), class_index: classIndex, arrow: this.arrowsShown });
    this.schedule(1000 * this.imagerySeconds, () => this.rest(index));
  }

  rest(index) {
    this.nextTrial = index + 1;
    this.display("rest", null);
    this.showOutcome();
    this.schedule(MIN_REST_MS + Math.random() * (MAX_REST_MS - MIN_REST_MS), () => this.startTrial(index + 1));
  }

  /** During the rest after an arrow, say what became of that arrow and no other. */
  showOutcome() {
    const { outcome } = this;
    if (this.node.dataset.state !== "rest" || outcome?.arrow !== this.arrowsShown) return;
    if (outcome.dropped) this.display("dropped", null, `That trial was dropped: ${outcome.dropped}.`);
    else this.showDecision();
  }

  showDecision() {
    const { decision } = this;
    this.lastShownCue = decision.cue;
    const state = decision.prediction === decision.label ? "correct" : "wrong";
    const picture = decision.side ? arrowIcon(decision.side) : null;
    this.display(state, picture, describeDecision(decision, this.decider));
    if (!this.order) setText(this.counter, `Trial ${decision.trial}`);
  }
}

/** Return a sentence such as "PMean says “left”, which is correct", without its full stop. */
export function describeDecision({ prediction, label }, decider) {
  const verdict = prediction === label ? "which is correct" : `but the cue was “${label}”`;
  return `${decider} says “${prediction}”, ${verdict}`;
}
