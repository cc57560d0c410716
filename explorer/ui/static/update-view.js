// The "One update" layout: one method's plot on the paused trial, beside a card that explains the update.
import { el } from "./dom.js";
import { contour, polynomial, rowAt } from "./geometry.js";
import { entry } from "./legend.js";
import { GREY, INK, label, meanMark, mix, polyline, shape, stroke, trialMark } from "./marks.js";
import { UNDECIDED } from "./plot.js";

export class UpdateView {
  /** `host.explain`, if there is one, asks Python for an update's details. They come back through `setStep`. */
  constructor(host, player) {
    this.host = host;
    this.player = player;
    this.isAvailable = !!host.explain;
    this.choice = el("select", { "aria-label": "Method to open", onchange: () => host.change({ focus: this.choice.value }) });
    this.body = el("div", { "aria-live": "polite", tabindex: 0 });
    this.node = el("section", { class: "card step" }, el("header", {}, el("h2", {}, "Inside one update of"), this.choice), this.body);
  }

  /** Show this method of the scene. Call this whenever either changes, and with no arguments when the layout is left. */
  open(scene, method) {
    this.scene = scene;
    this.method = method;
    if (!method) return;
    const choices = JSON.stringify(scene.methods.map((each) => [each.key, each.label]));
    if (choices !== this.choices) this.choice.replaceChildren(...scene.methods.map((each) => el("option", { value: each.key }, each.label)));
    this.choices = choices;
    this.choice.value = method.key;
    this.rested();
  }

  /** Call this when playback stops, starts or jumps. */
  rested() {
    if (!this.method) return;
    const { playing, t } = this.player;
    if (!playing && t >= 1) this.host.explain(this.method.key, t);
    else this.body.replaceChildren(el("p", {}, "Pause or step to a trial, to see the update that follows it."));
  }

  setStep(step) {
    this.step = step;
    if (!this.isCurrent(step)) return;
    const equations = el("div", { class: "equations" });
    equations.innerHTML = (step.equations ?? []).join(""); // MathML that the method wrote, with no user's text in it
    const { mistakes, predictions } = this.method;
    const k = step.trial - 1;
    const verdict = mistakes ? (mistakes[k] ? ", a mistake" : ", correctly") : "";
    const called = predictions ? `Trial ${step.trial} (x) was classified as “${this.scene.classNames[predictions[k]]}”${verdict}. ` : "";
    this.body.replaceChildren(el("p", {}, el("strong", {}, called), step.summary), equations);
    for (const line of equations.children) line.style.zoom = Math.min(equations.clientWidth / line.scrollWidth, 1) || 1;
    this.player.redraw();
  }

  isCurrent(step) {
    const { playing, t } = this.player;
    return step && this.method && !playing && step.run === this.scene.run && step.key === this.method.key && step.trial === t;
  }

  /** Return the legend's items for the marks that only this layout has. */
  legendEntries({ classColours: colours, classNames: names }) {
    return [
      entry(`share of class 1 (${names[0]}) to class 2 (${names[1]})`, (g) => {
        for (const i of [-2, -1, 0, 1, 2]) trialMark(g, 0, 25 + 10 * i, 8, 4.2, mix(UNDECIDED, colours[+(i > 0)], Math.abs(i) / 2));
      }, 50),
      entry("not used", (g) => {
        trialMark(g, 0, 8, 8, 4, "white");
        stroke(g, INK, 1);
      }),
      entry("starting mean", (g) => meanMark(g, 0, 8, 8, 5, GREY, true)),
      entry("resulting mean", (g) => meanMark(g, 0, 8, 8, 5.5, GREY)),
    ];
  }

  /** Draw the update after trial `t`, counted from 1: its window by membership, and each mean's move. */
  draw(plot, t) {
    const { method, step } = this;
    if (!this.isCurrent(step) || !step.start) {
      plot.drawMethod(method, t);
      return;
    }
    const { context, size } = plot;
    const edge = contour(polynomial(rowAt(method.boundary, 6, t)), plot.axes);
    plot.tint(edge.region);
    plot.ground(t);
    plot.boundary(method, edge.lines);
    const count = step.memberships.length / 2;
    for (let i = 0; i < count; i++) {
      const [first, second] = step.memberships.subarray(2 * i);
      const colour = mix(UNDECIDED, plot.colours[+(second > first)], Math.abs(second - first));
      trialMark(context, 0, ...plot.trial(t - count + i), 1.25 * size, first + second ? colour : "white");
      stroke(context, first + second ? "white" : INK, 1);
    }
    const [x, y] = plot.trial(t - 1);
    context.beginPath();
    shape(context, 0, x, y, 2.3 * size);
    stroke(context, INK, 1.5);
    label(context, "x", x + 3 * size, y - 2 * size, INK, 3 * size);
    plot.colours.forEach((colour, c) => {
      const [start, end] = [plot.at(step.start, c), plot.at(step.end, c)];
      polyline(context, [start, end]);
      stroke(context, INK, 1.5);
      meanMark(context, c, ...start, 1.5 * size, colour, true);
      meanMark(context, c, ...end, 1.7 * size, colour);
    });
  }
}
