// The "One update" layout. It plays the update after the paused trial in stages, on one method's plot and in a card.
import { el, prefersReducedMotion, setText } from "./dom.js";
import { UpdateCard } from "./update-card.js";
import { UpdatePlot, marksOfRun, marksOfUpdate, updateLegend } from "./update-plot.js";
import { Update, quoted, runOutline, stageOutline } from "./update-stages.js";

// Milliseconds for which a stage's marks move, and for which the stage is shown in all.
const SLOW_PACE = { motion: 1000, stage: 2600 };
const STREAM_PACE = { motion: 400, stage: 600 }; // so that an update ends before a stream's next trial comes
const STAGE_ORDER = stageOutline(true).map(({ name }) => name);
const RECENT_DECISIONS = 20;
const NEEDS_THE_APP = "The equations with this trial's numbers need the app.";

export class UpdateView {
  /** `host.explain`, if there is one, asks Python for an update's working. That comes back through `setStep`. */
  constructor(host, player) {
    this.host = host;
    this.player = player;
    this.picture = new UpdatePlot();
    this.card = new UpdateCard({
      chooseMethod: (focus) => host.change({ focus }),
      chooseStage: (name) => this.chooseStage(name),
      toggle: () => this.toggle(),
      nextTrial: () => player.step(1),
    });
    this.node = this.card.node;
    this.legend = {};
    this.stageName = STAGE_ORDER[0];
    this.pace = SLOW_PACE;
    this.tally = el("p");
    this.decisions = el("p", { class: "decisions", "aria-hidden": "true" });
  }

  /** Show this method of the scene. Call this whenever either changes, and with no arguments when the layout is left. */
  open(scene, method) {
    this.scene = scene;
    this.method = method;
    if (method) this.card.showMethods(scene.methods, method);
    this.rested();
  }

  /** Call this when playback stops, starts or jumps. */
  rested() {
    const { scene, method, player } = this;
    const trial = method?.means && !player.playing ? Math.min(Math.floor(player.t), scene.nTest) : 0;
    if (!trial) {
      this.stop();
      this.update = null;
      // A method that is being replayed for new settings comes back at the stage that it was at.
      if (!method?.working) this.subject = null;
      if (method) this.showRun();
      return;
    }
    const step = this.isStepFor(trial) ? this.step : null;
    if (!step) this.host.explain?.(method.key, trial);
    this.update = new Update(scene, method, trial, step, !!this.host.explain);
    this.showUpdate();

    // New settings leave the stage where it is, so that a knob's effect on that stage can be watched.
    const subject = `${trial} ${method.key}`;
    if (subject === this.subject) return;
    const followsStream = player.live && trial === scene.nTest && !!this.subject;
    this.subject = subject;
    if (followsStream) this.followStream();
    else this.begin(SLOW_PACE, !prefersReducedMotion());
  }

  /** Show the update after a stream's newest trial. A stage that the user chose is kept. */
  followStream() {
    const interval = performance.now() - (this.lastTrialAt ?? -Infinity);
    this.lastTrialAt = performance.now();
    if (this.wasChosen) return;
    const hasTime = interval > STAGE_ORDER.length * STREAM_PACE.stage;
    if (hasTime && !prefersReducedMotion()) this.begin(STREAM_PACE, true);
    else this.enter(STAGE_ORDER.at(-1), false);
  }

  setStep(step) {
    if (!this.update || !this.isStepFor(this.update.trial, step)) return;
    this.step = step;
    this.rested();
    if (this.isHeldUp) this.advance();
    this.player.redraw();
  }

  isStepFor(trial, step = this.step) {
    return !!step && step.run === this.scene.run && step.key === this.method.key && step.trial === trial;
  }

  /** Go to the first stage, and on from there by itself if `runs`. */
  begin(pace, runs) {
    this.pace = pace;
    this.wasChosen = false;
    this.hasRun = runs;
    this.enter(STAGE_ORDER[0], runs);
  }

  enter(name, runs) {
    this.stop();
    this.stageName = name;
    this.enteredAt = performance.now();
    this.isRunning = runs;
    if (runs) this.timer = setTimeout(() => this.advance(), name === STAGE_ORDER.at(-1) ? this.pace.motion : this.pace.stage);
    this.showStage();
    this.player.redraw();
  }

  advance() {
    const next = this.update.stages.find(({ name }) => STAGE_ORDER.indexOf(name) > STAGE_ORDER.indexOf(this.stageName));
    this.isHeldUp = next?.name === "share" && this.update.isWaiting;
    if (this.isHeldUp) return;
    if (next) {
      this.enter(next.name, true);
      return;
    }
    this.stop();
    this.showStage();
  }

  stop() {
    clearTimeout(this.timer);
    this.isRunning = false;
    this.isHeldUp = false;
  }

  /** Pause the run, on its first trial if it has not reached one. */
  pauseRun() {
    if (!this.update) this.player.seek(Math.max(Math.floor(this.player.t), 1));
  }

  chooseStage(name) {
    this.pauseRun();
    this.wasChosen = true;
    this.pace = SLOW_PACE;
    this.enter(name, false);
  }

  toggle() {
    if (this.isRunning) {
      this.stop();
      this.wasChosen = true;
      this.showStage();
      return;
    }
    this.pauseRun();
    this.begin(SLOW_PACE, true);
  }

  /** Return how far a stage has got, from 0 before it to 1 after it. */
  progress(name) {
    const order = STAGE_ORDER.indexOf(name) - STAGE_ORDER.indexOf(this.stageName);
    if (order !== 0) return Number(order < 0);
    if (prefersReducedMotion()) return 1;
    return Math.min((performance.now() - this.enteredAt) / this.pace.motion, 1);
  }

  showUpdate() {
    const { card, update } = this;
    if (this.stageName === "share" && !update.stages.some(({ name }) => name === "share")) this.stageName = "move";
    card.showStages(update.stages);
    card.showWorking(update.stages);
    const { step } = update;
    const whyNoWorking = step && !step.stages ? step.summary : "";
    setText(card.footnote, this.host.explain ? whyNoWorking : NEEDS_THE_APP);
    card.toggleButton.disabled = false;
    card.nextButton.disabled = update.trial >= this.scene.nTest;
    this.showStage();
  }

  showStage() {
    const offer = this.hasRun ? "Watch again" : "Slow motion";
    setText(this.card.toggleButton, this.isRunning ? "Stop here" : offer);
    this.card.light(this.stageName);
    this.showLegend();
  }

  /** Fill the card for when there is no one update to show: the run is playing, has not begun, or has no result. */
  showRun() {
    const { card, method } = this;
    card.showStages(method.means ? runOutline(method, !!this.host.explain) : []);
    if (method.means) {
      const invitation = "These stages follow every trial. Choose one, or Slow motion, to pause and watch a single update.";
      card.showInstead(el("p", {}, invitation), this.tally, this.decisions);
    } else card.showInstead(el("p", {}, method.message ?? "Working…"));
    this.talliedAt = null;
    card.light();
    setText(card.footnote, "");
    setText(card.toggleButton, "Slow motion");
    card.toggleButton.disabled = !method.means;
    card.nextButton.disabled = !method.means;
    this.showLegend();
  }

  /** Say how the latest trials were classified, with a mark for each. */
  showTally(seen) {
    if (seen === this.talliedAt) return;
    this.talliedAt = seen;
    const { predictions, mistakes } = this.method;
    const { classNames, classColours } = this.scene;
    const first = Math.max(seen - RECENT_DECISIONS, 0);
    const count = (array) => array.subarray(first, seen).reduce((sum, value) => sum + value, 0);
    const total = seen - first;
    const called = `${total - count(predictions)} as ${quoted(classNames[0])} and ${count(predictions)} as ${quoted(classNames[1])}`;
    const wrong = mistakes ? ` Mistakes (×): ${count(mistakes)}.` : "";
    setText(this.tally, total ? `Of the last ${total}, ${this.method.label} classified ${called}.${wrong}` : "");
    const mark = (c, i) => el("span", { style: `color: ${classColours[c]}` }, c ? "▲" : "●", el("b", {}, mistakes?.[first + i] ? "×" : ""));
    this.decisions.replaceChildren(...Array.from(predictions.subarray(first, seen), mark));
    this.showLegend();
  }

  /** Return the legend's items for the marks that only this layout has. Each hides itself while its mark is not drawn. */
  legendEntries(scene) {
    this.legend = updateLegend(scene);
    this.showLegend();
    return Object.values(this.legend);
  }

  showLegend() {
    const { scene, method, update } = this;
    const marksAt = (current) => {
      if (update) return marksOfUpdate(update, (name) => STAGE_ORDER.indexOf(name) <= STAGE_ORDER.indexOf(current));
      return method?.means ? marksOfRun(scene, method, this.player.t) : {};
    };
    const atAnyStage = STAGE_ORDER.map(marksAt);
    const now = marksAt(this.stageName);
    for (const [name, item] of Object.entries(this.legend)) {
      item.hidden = !atAnyStage.some((marks) => marks[name]);
      item.classList.toggle("of-another-stage", !now[name]);
    }
  }

  /** Draw the plot at time `t`. That is 0, wherever the playhead is, while the stage is concealed. */
  draw(plot, t) {
    const { update } = this;
    const isConcealed = !!update && t < 1;
    if (update && this.wasConcealed && !isConcealed) this.begin(SLOW_PACE, !prefersReducedMotion());
    this.wasConcealed = isConcealed;
    const textSize = this.textSizeFor(plot.box);
    if (!update || isConcealed) {
      if (!update) this.showTally(Math.floor(t));
      this.picture.drawRunning(plot, this.scene, this.method, t, textSize);
      return;
    }
    // Asked before drawing, so that the last frame is drawn at the very end of the motion.
    const isMoving = this.progress(this.stageName) < 1;
    this.picture.drawUpdate(plot, update, (name) => this.progress(name), textSize);
    if (isMoving) this.player.redraw();
  }

  /** Return the size of the plot's text. Reading it lays the page out, so that is done only when the plot is resized. */
  textSizeFor({ width, height }) {
    const size = `${width} ${height}`;
    if (size !== this.measuredAt) this.textSize = 0.92 * parseFloat(getComputedStyle(this.node).fontSize) || 12;
    this.measuredAt = size;
    return this.textSize;
  }

  release() {
    this.stop();
    this.card.release();
  }
}
