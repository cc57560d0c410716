// The scoreboard: error so far, final error with its interval, and the mean over fresh samples.
import { el, percent, setText, withSubscripts } from "./dom.js";
import { swatch } from "./legend.js";
import { term } from "./terms.js";

export const errorSoFar = (method, t) => (method.wrong && t >= 1 ? method.wrong[Math.floor(t)] / Math.floor(t) : null);

export class Board {
  constructor(highlight) {
    this.highlight = highlight;
    this.node = el("section", { class: "card board", "aria-label": "Scoreboard" });
  }

  /** `averages` is undefined where there are none to wait for. Rows outlive scenes, since new ones are slow to lay out. */
  show(scene, averages) {
    const shape = JSON.stringify([scene.methods.map(({ key, label, usesLabels }) => [key, label, usesLabels]), !averages, scene.bayesError == null]);
    if (shape !== this.shape) this.build(scene, !!averages);
    Object.assign(this, { shape, methods: scene.methods });
    scene.methods.forEach((method, i) => {
      const { final, interval, flag, mean } = this.rows[i];
      const bounds = method.interval?.map((bound) => percent(bound, 0).slice(0, -1)).join("–");
      const average = averages?.[method.key];
      setText(final, bounds ? percent(method.error) : "");
      setText(interval, bounds ? `(${bounds}%)` : method.working ? "…" : "unavailable");
      flag.hidden = !method.flag;
      setText(flag.firstChild, !method.flag ? "" : method.flag.startsWith("worse") ? "worse than chance" : "near chance");
      setText(mean, average == null ? (method.message ? "" : "…") : percent(average));
    });
    this.node.classList.toggle("roomy", scene.methods.some(({ flag, label }) => flag || label.length > 10));
    setText(this.floor, percent(scene.bayesError ?? 0));
  }

  build(scene, averaged) {
    const cell = (text, attributes = {}) => el("td", attributes, text);
    this.rows = scene.methods.map((method) => {
      const parts = { soFar: cell(""), final: cell("", { class: "final" }), interval: el("span"), flag: el("em", {}, term("chance")), mean: cell("", { class: "mean" }) };
      const [enter, leave] = [method.key, null].map((key) => () => this.highlight(key));
      const node = el("tr", { tabindex: 0, onpointerenter: enter, onfocus: enter, onpointerleave: leave, onblur: leave },
        el("th", { scope: "row" }, swatch(method), withSubscripts(method.label)),
        cell(method.usesLabels ? "yes" : "no", { class: method.usesLabels ? "uses" : "quiet" }),
        parts.soFar,
        parts.final,
        cell([parts.interval, parts.flag], { class: "interval quiet" }),
        averaged && parts.mean,
      );
      return { node, ...parts };
    });
    const heading = (text, attributes) => el("th", { scope: "col", ...attributes }, text);
    this.floor = cell("");
    const floor = scene.bayesError != null && el("tr", { class: "floor" },
      el("th", { scope: "row", colspan: averaged ? 5 : 3 }, term("bayes-error", "Best possible average (Bayes floor); a run can be lucky")),
      this.floor,
    );
    this.node.replaceChildren(el("table", {},
      el("thead", {}, el("tr", {},
        heading("Method"),
        heading(term("uses-labels", "Test labels")),
        heading(term("error-so-far", "Error so far")),
        heading(term("final-error", "Final error (95% CI)"), { colspan: 2, class: "wide" }),
        averaged && heading(term("average-error", "Average of 100 runs")),
      )),
      el("tbody", {}, this.rows.map(({ node }) => node), floor),
    ));
  }

  draw(t) {
    this.methods.forEach((method, i) => {
      const error = errorSoFar(method, t);
      setText(this.rows[i].soFar, error === null ? "–" : percent(error));
    });
  }
}
