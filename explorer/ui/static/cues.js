// The screen that the person looks at: a fixation cross, an arrow, and the decision.
import { el, icon, setText } from "./dom.js";

const CROSS = "M7.5 2h1v5.5h5.5v1h-5.5v5.5h-1v-5.5h-5.5v-1h5.5z";
const HANDS = { left: "M0.5 8l6-5.5v3.5h9v4h-9v3.5z", right: "M15.5 8l-6-5.5v3.5h-9v4h9v3.5z" };
const FIXATION = 2000; // milliseconds
const REST = [1500, 2500];

export const arrow = (side) => icon(HANDS[side]);

export class CueScreen {
  /** `send` takes a message for the session. */
  constructor(send) {
    [this.send, this.arrows] = [send, 0];
    [this.sign, this.words, this.count] = [el("div", { class: "sign" }), el("p", { class: "words", role: "status" }), el("span")];
    this.leave = el("button", { onclick: () => this.close() }, "Leave (Escape)");
    this.node = el("dialog", { class: "cue-screen", "aria-label": "Cues and feedback", onclose: () => this.close() },
      this.sign, this.words, el("footer", {}, this.count, this.leave),
    );
    document.addEventListener("visibilitychange", () => document.hidden && this.order && this.close()); // timers slow down
  }

  /** With an `order` of classes it presents a run. Without, it only shows each decision. */
  open(order, imagery) {
    Object.assign(this, { order, imagery, judged: this.decision?.cue });
    this.node.showModal();
    this.display("", null, "Waiting for the next decision…");
    setText(this.count, "");
    this.next = 0;
    if (order && this.silent) this.pause();
    else if (order) this.resume();
  }

  close() {
    this.interrupt();
    this.order = null;
    if (this.node.open) this.node.close();
  }

  interrupt() {
    clearTimeout(this.timer);
    if (this.order && this.node.dataset.state in HANDS) this.send({ what: "withdraw" });
  }

  pause() {
    this.interrupt();
    this.display("paused", null, "No EEG is coming. Check the amplifier: the run goes on when the EEG is back.");
  }

  resume() {
    this.display("", null, "Sit still. At each arrow, imagine moving that hand until the arrow goes.");
    this.after(3000, () => this.trial(this.next));
  }

  after(milliseconds, action) {
    clearTimeout(this.timer);
    this.timer = setTimeout(action, milliseconds);
  }

  display(state, picture, words = "") {
    this.node.dataset.state = state;
    this.sign.replaceChildren(...(picture ? [picture] : []));
    setText(this.words, words);
  }

  trial(i) {
    if (i === this.order.length) return this.close();
    const c = this.order[i];
    const side = ["left", "right"][c];
    this.display("fixation", icon(CROSS));
    setText(this.count, `${i + 1} of ${this.order.length}`);
    this.send({ what: "cue", at: performance.now() / 1000 });
    this.after(FIXATION, () => requestAnimationFrame(() => {
      if (!this.order || this.node.dataset.state !== "fixation") return;
      this.display(side, arrow(side));
      this.send({ what: "cue", at: performance.now() / 1000, c, arrow: ++this.arrows });
      this.after(1000 * this.imagery, () => {
        this.next = i + 1;
        this.display("rest", null);
        this.conclude();
        this.after(REST[0] + Math.random() * (REST[1] - REST[0]), () => this.trial(i + 1));
      });
    }));
  }

  show({ phase, decision, outcome, decider, silent }) {
    const changed = this.order && silent !== this.silent;
    Object.assign(this, { decision, outcome, decider, silent });
    if (phase === "ended") this.close();
    else if (changed && silent) this.pause();
    else if (changed) this.resume();
    else if (this.order) this.conclude();
    else if (this.node.open && decision && decision.cue !== this.judged) this.feedback();
  }

  /** During the rest after an arrow, say what became of that arrow and no other. */
  conclude() {
    const { outcome } = this;
    if (this.node.dataset.state !== "rest" || outcome?.arrow !== this.arrows) return;
    if (outcome.dropped) this.display("dropped", null, `That trial was dropped: ${outcome.dropped}.`);
    else this.feedback();
  }

  feedback() {
    const { decision } = this;
    this.judged = decision.cue;
    const right = decision.prediction === decision.label;
    this.display(right ? "correct" : "wrong", decision.side && arrow(decision.side), verdictOn(decision, this.decider));
    if (!this.order) setText(this.count, `Trial ${decision.trial}`);
  }
}

export function verdictOn({ prediction, label }, decider) {
  return `${decider} says ${prediction}${prediction === label ? ", as cued" : `, but ${label} was cued`}`;
}
