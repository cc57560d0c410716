// The stage: plots, legend, timeline and scoreboard around one playhead. It knows nothing of Panel.
import { Board, errorSoFar } from "./board.js";
import { driftGuess, methodsWithLowestError } from "./captions.js";
import { el, percent, segmented, setText } from "./dom.js";
import { Drawing } from "./path-editor.js";
import { legendEntries, pathEntry, showOccasionalEntries } from "./legend.js";
import { withSymbols } from "./lesson-text.js";
import { methodKeyOf, showPinButton, splitsPins, titleWithKnobs } from "./pins.js";
import { Player } from "./player.js";
import { Plot } from "./plot.js";
import { explained, term } from "./terms.js";
import { Timeline } from "./timeline.js";
import { UpdateView } from "./update-view.js";
import { Walk } from "./signal-steps.js";

/** One plot with its title. Cards outlive scenes, so a slider swaps only their data. */
class Card {
  constructor(name, redraw, clicked, methodKey) {
    this.plot = new Plot(`${name}: trials, class means and decision boundary`, redraw);
    this.plot.box.canvas.addEventListener("click", () => clicked(name));
    this.name = methodKey ? term(`method:${methodKey}`) : el("span");
    [this.title, this.summary, this.error] = [el("h2", {}, this.name), el("span", { class: "summary" }), explained("error-so-far", el("p", { class: "so-far" }))];
    [this.note, this.message] = [el("p", { class: "note" }), el("p", { class: "message" })];
    this.actions = el("span", { class: "actions" });
    this.node = el("section", { class: "card panel", "data-method": name },
      el("header", {}, this.title, this.summary, this.actions),
      el("div", { class: "surface" }, this.plot.box.canvas, this.error, this.note, this.message),
    );
  }

  describe({ label, summary, colour, titleColour, message, working, firstUse, notices, backdrop, beliefs, usesLabels }) {
    if (label !== this.label) this.name.replaceChildren(...titleWithKnobs((this.label = label)));
    setText(this.summary, (this.summary.title = summary));
    this.title.style.setProperty("--colour", titleColour ?? colour ?? "currentcolor");
    const waiting = firstUse ? "Starting… The first time ever, compiling takes a few seconds." : "Working…";
    setText(this.message, message ?? (working ? waiting : ""));
    setText(this.note, [...(notices ?? []).toReversed(), backdrop?.caption ?? ""].join(" ").trim());
    if (beliefs) explained("tracker-belief", this.note).tabIndex = 0;
    this.node.classList.toggle("uses-labels", !!usesLabels);
    this.node.classList.toggle("own-axes", !!backdrop);
    this.node.classList.toggle("working", !!working);
  }
}

export class Stage {
  /** `host.change` takes changed settings. `host.explain`, if there is one, asks for an update's details. */
  constructor(host) {
    Object.assign(this, { host, layout: "panels", wanted: "panels", cards: new Map(), textSize: 12 });
    this.redraw = () => this.player.redraw();
    this.player = new Player({
      draw: (t, news) => this.draw(t, news),
      rested: () => {
        this.update.rested();
        host.rested?.();
      },
      speedChanged: (speed) => host.change({ speed }),
    });
    const layouts = { panels: "Panels", overlay: "Overlay", inside: "One update", draw: "Path", signal: "Signal" };
    this.layouts = segmented("Layout", layouts, (layout) => {
      if (layout === "inside" || layout === "signal") this.player.seek(Math.max(Math.floor(this.player.t), 1));
      host.change({ layout });
    });
    for (const button of this.layouts.children) explained(`layout-${button.value}`, button);
    this.player.node.append(this.layouts);
    this.timeline = new Timeline((t) => this.player.seek(t), this.redraw);
    this.board = new Board((key) => {
      this.highlighted = key;
      this.redraw();
    });
    this.headline = el("h1", {}, "Starting…");
    this.top = el("div", { class: "stage-top" }, this.headline);
    [this.grid, this.legend] = [el("div", { class: "plots" }), el("ul", { class: "legend", "aria-label": "Legend" })];
    this.update = new UpdateView(host, this.player);
    this.node = el("main", { class: "stage" }, this.top, this.player.node, this.grid, this.legend,
      el("div", { class: "scores" }, this.timeline.node, this.board.node),
    );
    this.observer = new ResizeObserver(() => this.fit());
    this.observer.observe(this.grid);
  }

  setScene(scene, expectAverages) {
    const [live, before] = [scene.live && !!this.host.explain, this.scene];
    const atNow = live && (!before?.live || this.player.t >= Math.min(before.nTest, scene.nTest));
    this.scene = scene;
    this.averages = expectAverages ? {} : undefined;
    this.player.live = live;
    this.player.setLength(scene.nTest);
    if (atNow) this.player.seek(scene.nTest);
    this.addMethods([]);
    this.player.paint(performance.now()); // while the next frame is still on its way
  }

  addMethods(late) {
    const { scene } = this;
    scene.methods = scene.methods.map((method) => late.find(({ key }) => key === method.key) ?? method);
    for (const method of scene.methods.filter(({ mistakes, wrong }) => mistakes && !wrong)) {
      method.wrong = new Uint32Array(scene.nTest + 1);
      method.mistakes.forEach((mistake, k) => (method.wrong[k + 1] = method.wrong[k] + mistake));
    }
    this.holdPlayer();
    this.board.show(scene, this.averages);
    this.arrange();
  }

  setAverages(averages) {
    this.board.show(this.scene, (this.averages = averages));
  }

  setView(layout, focus = this.focus) {
    if (layout === this.wanted && focus === this.focus && this.scene) return;
    Object.assign(this, { wanted: layout, focus });
    if (this.scene) this.arrange();
  }

  arrange() {
    const { scene } = this;
    const possible = { draw: !!scene.path, signal: !!scene.walk };
    const offered = { ...possible, signal: possible.signal || (!!this.host.explain && scene.hasSignals) };
    const layout = (this.layout = possible[this.wanted] === false ? "panels" : this.wanted);
    if (this.node.dataset.layout !== layout) this.node.dataset.layout = layout;
    this.layouts.show(offered[this.wanted] ? this.wanted : layout);
    for (const button of this.layouts.children) button.hidden = offered[button.value] === false;
    this.opened = scene.methods.find(({ key }) => key === this.focus) ?? scene.methods[0];
    const apart = scene.methods.filter((method) => method.backdrop).map(({ label }) => label);
    const summary = apart.length ? `${apart.join(", ")}: not shown, because the features differ` : "point at a row of the scoreboard to highlight that method";
    const all = { key: "all", label: "All methods", summary };
    const landing = { ...scene.methods[0], key: "dot", label: this.concealed ? scene.methods[0].label : "6. Its dot", summary: this.concealed ? "" : `and ${scene.methods[0].label}'s boundary`, titleColour: "var(--accent)" };
    this.shown = { panels: scene.methods, overlay: [all], inside: [this.opened], draw: [{ ...all, key: "path" }], signal: [landing] }[layout];
    for (const method of this.shown) {
      if (!this.cards.has(method.key)) this.cards.set(method.key, new Card(method.key, this.redraw, (key) => this.openUpdate(key), scene.methods.includes(method) && methodKeyOf(method)));
      const card = this.cards.get(method.key);
      card.describe(method);
      showPinButton(card.actions, layout === "panels" ? method : null, this.host);
      if (method.backdrop && method.key === "calibration-free" && this.host.openView) {
        card.note.append(" ", el("button", { onclick: () => this.host.change({ view: "compare", study: "bands" }) }, "See the bands"));
      }
    }
    if (layout === "draw") this.showDrawing();
    if (layout === "signal") this.walk ??= new Walk(this.redraw);
    const steps = layout === "signal" ? this.walk.parts.map(({ node }) => node) : [];
    const nodes = [...steps, ...this.shown.map(({ key }) => this.cards.get(key).node), ...(layout === "inside" ? [this.update.node] : [])];
    if (layout === "panels" && this.extraCard) nodes.push(this.extraCard);
    if (nodes.length !== this.grid.children.length || nodes.some((node, i) => node !== this.grid.children[i])) {
      this.grid.replaceChildren(...nodes);
      this.fit();
    }
    if (scene.headline !== this.headlineText) this.headline.replaceChildren(...withSymbols((this.headlineText = scene.headline)));
    const backdrop = this.visiblePart(scene.backdrop);
    const { caption, truth, testClasses } = backdrop;
    const marks = scene.methods.map(({ key, label, working }) => [key, label, working === true]);
    const legendFor = JSON.stringify([layout, marks, scene.classNames, caption, !truth, !testClasses]);
    if (legendFor !== this.legendFor) {
      this.legendFor = legendFor;
      this.legend.replaceChildren(...(layout === "inside" ? this.update.legendEntries(scene) : []), ...(layout === "draw" && !this.concealed ? [pathEntry(scene)] : []), ...legendEntries({ ...scene, backdrop }, layout === "draw" ? "overlay" : layout).filter(Boolean), this.captionEntry(caption));
    }
    if (layout === "inside") this.update.open(scene, this.opened);
    else this.update.open();
    this.redraw();
  }

  showDrawing() {
    if (!this.drawing) {
      const { node, plot } = this.cards.get("path");
      this.drawing = new Drawing(this.host, this.player);
      node.firstChild.after(this.drawing.tools);
      plot.box.canvas.after(this.drawing.layer);
    }
    this.drawing.setScene(this.scene);
  }

  /** Choose the number of columns that makes the plots largest. */
  fit() {
    const { clientWidth: width, clientHeight: height, children } = this.grid;
    const heading = children[0]?.firstChild.offsetHeight ?? 0;
    const side = (columns) => Math.min(width / columns / 1.4, height / Math.ceil(children.length / columns) - heading);
    const merit = (columns) => side(columns) * (splitsPins(this.shown ?? [], columns) ? 0.8 : 1); // smaller plots are worth it, to keep a pin beside its method
    const best = Array.from(children, (_, i) => i + 1).reduce((a, b) => (merit(b) > merit(a) ? b : a), 1);
    this.grid.style.gridTemplateColumns = this.layout === "inside" ? "var(--inside, 1.1fr 1fr)" : `repeat(${best}, minmax(0, 1fr))`;
    this.textSize = parseFloat(getComputedStyle(this.legend).fontSize) || 12;
    this.redraw();
  }

  captionEntry(caption) {
    const hint = this.layout === "panels" && el("span", { class: "click-hint" }, " Click a plot to see one update in slow motion.");
    return el("li", { class: "caption" }, el("span", {}, term(caption.startsWith("A projection") ? "projection" : "feature", caption), hint));
  }

  openUpdate(key) {
    const hasWayBack = !!this.layouts.offsetParent;
    const isReplayed = this.scene.methods.some((method) => method.key === key && method.means);
    if (this.layout !== "panels" || this.concealed || !hasWayBack || !isReplayed) return;
    this.player.seek(Math.max(Math.floor(this.player.t), 1));
    this.host.change({ layout: "inside", focus: key });
  }

  setStep(step) {
    this.update.setStep(step);
  }

  /** Show this card after the methods' plots in the Panels layout. Null takes it away. */
  setExtraCard(node) {
    if (node === this.extraCard) return;
    this.extraCard = node;
    if (this.scene) this.arrange();
  }

  /** While it is concealed, the stage shows only the calibration: it does not play, and has no scores. */
  conceal(concealed) {
    this.node.classList.toggle("concealed", (this.concealed = concealed));
    this.player.node.inert = concealed;
    this.holdPlayer();
    if (this.scene) this.arrange();
  }

  /** The true means and the best boundary would give a concealed drift away. */
  visiblePart(backdrop) {
    return this.concealed ? { ...backdrop, truth: null } : backdrop;
  }

  holdPlayer() {
    this.player.held = this.concealed || (this.scene?.methods.some((method) => method.firstUse) && this.player.t === 0);
  }

  draw(t, news) {
    const { scene } = this;
    if (!scene) return;
    if (this.concealed) t = 0;
    if (news) this.board.draw(t); // text on a canvas makes the browser lay the page out, so the page changes first
    const leaders = this.layout === "panels" ? methodsWithLowestError(scene.methods, t) : [];
    for (const method of this.shown) {
      const card = this.cards.get(method.key);
      const error = errorSoFar(method, t);
      setText(card.error, error === null ? "" : `${percent(error, 0)} error`);
      card.error.classList.toggle("lowest", leaders.includes(method));
      if (method.beliefs) setText(card.note, t >= 1 ? driftGuess(method.beliefs, Math.floor(t)) : "");
      const drawing = this.layout === "draw" && this.drawing;
      if (!card.plot.begin(scene, this.visiblePart(drawing.backdrop ?? method.backdrop ?? scene.backdrop))) continue;
      if (drawing && !this.concealed) drawing.paint(card.plot);
      if (this.layout === "overlay" || drawing) {
        card.plot.drawOverlay(scene.methods.filter((m) => m.means && !m.backdrop), t, this.highlighted, this.textSize + 1);
      } else if (method.means && this.layout === "inside") this.update.draw(card.plot, t);
      else if (method.means && this.layout === "signal") this.walk.land(card.plot, method, t, this.textSize);
      else if (method.means) card.plot.drawMethod(method, t);
    }
    if (!news) return;
    showOccasionalEntries(this.legend, (mark) => this.shown.some(({ key }) => this.cards.get(key).plot.drawn?.has(mark)));
    if (this.layout === "signal") this.walk.draw(scene, t, this.textSize);
    this.timeline.draw(scene, t, this.highlighted, this.textSize);
  }

  release() {
    this.player.held = true;
    this.observer.disconnect();
    this.update.release();
    for (const { box } of [this.timeline, ...(this.walk?.parts ?? []), ...[...this.cards.values()].map((card) => card.plot)]) box.release();
  }
}
