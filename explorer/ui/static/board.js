// The scoreboard: error so far, final error with its interval, and the mean over fresh samples.
import { el, percent, setText } from "./dom.js";
import { swatch } from "./legend.js";

export const errorSoFar = (method, t) => (method.wrong && t >= 1 ? method.wrong[Math.floor(t)] / Math.floor(t) : null);

export class Board {
  constructor(highlight) {
    this.highlight = highlight;
    this.swatches = {};
    this.node = el("section", { class: "card board", "aria-label": "Scoreboard" });
  }

  /** `averages` is undefined where there are none to wait for. */
  build(scene, averages) {
    const cell = (text, attributes = {}) => el("td", attributes, text);
    this.running = [];
    const rows = scene.methods.map((method) => {
      const soFar = cell("");
      this.running.push([method, soFar]);
      const mean = averages?.[method.key];
      const missing = method.working ? "…" : "unavailable";
      const interval = method.interval?.map((bound) => Math.round(100 * bound)).join("–");
      const flag = method.flag && (method.flag.startsWith("worse") ? "below chance" : "chance?");
      const [enter, leave] = [method.key, null].map((key) => () => this.highlight(key));
      return el("tr", { tabindex: 0, onpointerenter: enter, onfocus: enter, onpointerleave: leave, onblur: leave },
        el("th", { scope: "row" }, (this.swatches[method.key] ??= swatch(method)), method.label),
        cell(method.usesLabels ? "yes" : "no", { class: method.usesLabels ? "uses" : "quiet" }),
        soFar,
        cell(interval ? percent(method.error) : "", { class: "final" }),
        cell([interval ? `(${interval})` : missing, flag && el("em", { title: method.flag }, flag)], { class: "interval quiet" }),
        averages && cell(mean == null ? (method.message ? "" : "…") : percent(mean), { class: "mean" }),
      );
    });
    const heading = (text, attributes) => el("th", { scope: "col", ...attributes }, text);
    const floor = scene.bayesError != null && el("tr", { class: "floor" },
      el("th", { scope: "row", colspan: averages ? 5 : 3, title: "On average. A method that is told labels can go under it when one class comes in runs." }, "Bayes floor: the best if each trial is judged alone"),
      cell(percent(scene.bayesError)),
    );
    this.node.replaceChildren(el("table", {},
      el("thead", {}, el("tr", {},
        heading("Error"),
        heading("Labels", { title: "Whether the method is told the true label after each trial" }),
        heading("So far"),
        heading("Final (95% CI)", { colspan: 2, class: "wide", title: "For this one calibration. To compare two methods, export a report, which pairs them." }),
        averages && heading("100 samples", { title: "Mean error over 100 fresh samples at these settings." }),
      )),
      el("tbody", {}, rows, floor),
    ));
  }

  draw(t) {
    for (const [method, node] of this.running) {
      const error = errorSoFar(method, t);
      setText(node, error === null ? "–" : percent(error));
    }
  }
}
