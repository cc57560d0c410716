// Error over time for every method, with the playhead. Pressing or dragging on it seeks.
import { el, percent, segmented, sharpCanvas } from "./dom.js";
import { FONT, GREY, INK, label, optimumMark, polyline, stroke } from "./marks.js";
import { explained, term } from "./terms.js";

const SMOOTHED_OVER = 40;

export class Timeline {
  constructor(seek, redraw) {
    this.box = sharpCanvas("Error of each method over the test trials", redraw);
    this.kind = "recent";
    this.curves = new WeakMap();
    const kinds = segmented("Error shown", { recent: `in the last ${SMOOTHED_OVER} trials`, total: "so far" }, (kind) => {
      kinds.show((this.kind = kind));
      this.curves = new WeakMap();
      redraw();
    }, "segmented small");
    kinds.show(this.kind);
    for (const button of kinds.children) explained("error-over-time", button);
    const { canvas } = this.box;
    canvas.onpointerdown = canvas.onpointermove = (event) => {
      if (event.type === "pointerdown") canvas.setPointerCapture(event.pointerId);
      if (event.buttons && this.trialAt) seek(Math.round(this.trialAt(event.offsetX)));
    };
    this.node = el("section", { class: "card timeline" },
      el("header", {}, el("h2", {}, term("error-over-time", "Error over time")), kinds),
      el("div", { class: "surface" }, canvas),
    );
  }

  /** [trial, error] pairs. The first few trials are left out, since one mistake would fill the plot. */
  curve(method) {
    if (!this.curves.has(method)) {
      const { wrong } = method;
      const n = wrong.length - 1;
      const points = [];
      for (let t = Math.min(10, Math.ceil(n / 4)); t <= n; t += Math.ceil(n / 400)) {
        const from = this.kind === "recent" ? Math.max(t - SMOOTHED_OVER, 0) : 0;
        points.push([t, (wrong[t] - wrong[from]) / (t - from)]);
      }
      this.curves.set(method, points);
    }
    return this.curves.get(method);
  }

  draw(scene, t, highlighted, textSize) {
    const { width, height } = this.box;
    if (!width || !height) return;
    const context = this.box.begin();
    const methods = scene.methods.filter((method) => method.wrong);
    if (!scene.backdrop.testClasses) {
      return label(context, "The test trials have no labels, so errors are unavailable.", width / 2, height / 2, GREY, textSize, "center");
    }
    const highest = Math.max(0.6, ...methods.map((method) => Math.max(...this.curve(method).map((point) => point[1]))));
    const [left, right, top, bottom] = [3 * textSize, width - 6.2 * textSize, 8, height - 1.6 * textSize];
    const x = (trial) => left + ((right - left) * trial) / scene.nTest;
    const y = (error) => bottom - ((bottom - top) * error) / highest;
    this.trialAt = (pixel) => ((pixel - left) / (right - left)) * scene.nTest;

    Object.assign(context, { font: `${textSize - 1}px ${FONT}`, fillStyle: "#5a6472", textBaseline: "middle" });
    for (let error = 0; error <= highest; error += 0.25) {
      polyline(context, [[left, y(error)], [right, y(error)]]);
      stroke(context, error % 0.5 ? "#eceef2" : "#cfd4dc", 1);
      context.textAlign = "right";
      context.fillText(percent(error, 0), left - 6, y(error));
    }
    context.textAlign = "center";
    for (let part = 0; part <= 4; part++) {
      const trial = Math.round((part * scene.nTest) / 4);
      context.fillText(part ? trial : "trial 0", x(trial), height - 0.6 * textSize);
    }
    context.textAlign = "left";
    context.fillText("chance", right + 3, y(0.5));
    if (scene.bayesError != null) {
      if (Math.abs(y(scene.bayesError) - y(0.5)) > textSize) context.fillText("best possible", right + 3, y(scene.bayesError), 6.2 * textSize - 6);
      optimumMark(context, [[[left, y(scene.bayesError)], [right, y(scene.bayesError)]]]);
    }
    let labelled = -Infinity;
    for (const start of scene.sessionStarts) {
      polyline(context, [[x(start), top], [x(start), bottom]]);
      stroke(context, GREY, 1, [2, 3]);
      if (x(start) < labelled + 8 * textSize || x(start) > right - 8 * textSize) continue;
      context.fillText("next recording", (labelled = x(start)) + 4, top + 3);
    }
    for (const method of methods) {
      const strength = highlighted && highlighted !== method.key ? 0.15 : 1;
      const curve = this.curve(method);
      const played = curve.findLastIndex(([trial]) => trial <= t);
      for (const [part, alpha] of [[curve.slice(Math.max(played, 0)), 0.16], [curve.slice(0, played + 1), 1]]) {
        context.globalAlpha = alpha * strength;
        polyline(context, part.map(([trial, error]) => [x(trial), y(error)]));
        stroke(context, method.colour, highlighted === method.key ? 2.8 : 1.7, method.dashes);
      }
    }
    context.globalAlpha = 1;
    polyline(context, [[x(t), top - 4], [x(t), bottom + 3]]);
    stroke(context, INK, 1.5);
  }
}
