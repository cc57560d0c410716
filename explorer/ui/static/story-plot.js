// Draws the story's one large plot. Everything on it is named in place, so that it needs no legend.
import { percent } from "./dom.js";
import { contour, polynomial, rowAt } from "./geometry.js";
import { GREY, INK, label, mistakeMark, polyline, stroke, trialMark } from "./marks.js";
import { Plot, RECENT } from "./plot.js";

const DARK_CLASS_COLOURS = ["#005a8c", "#8a5300"]; // the classes' colours, dark enough for text
const QUIET_TEXT = "#5a6472";
const SHARE_BEFORE_BOUNDARY = 0.75; // of the calibration step's time, in which its trials arrive

export class StoryPlot {
  constructor(resized) {
    this.plot = new Plot("The trials and the boundary at this step of the story", resized);
    this.canvas = this.plot.box.canvas;
  }

  /** Draw one of the pictures below, by its name. `progress` runs from 0 to 1 as the step plays. */
  draw(scene, picture, progress) {
    const { plot } = this;
    if (!plot.begin(scene, scene.backdrop)) return;
    this.scene = scene;
    this.textSize = Math.min(Math.max(Math.sqrt(plot.axes.width * plot.axes.height) / 42, 12), 26);
    plot.size = 0.42 * this.textSize;
    this[picture](progress);
    this.nameAxes();
  }

  calibration(progress) {
    const { plot, scene } = this;
    const { calibration, calibrationClasses: classes } = scene.backdrop;
    const [fixed] = scene.methods;
    const hasBoundary = progress > SHARE_BEFORE_BOUNDARY;
    if (hasBoundary) this.sides(fixed, 0);
    const nShown = Math.min(progress / SHARE_BEFORE_BOUNDARY, 1) * classes.length;
    for (let i = 0; i < nShown; i++) trialMark(plot.context, classes[i], ...plot.at(calibration, i), plot.size, plot.colours[classes[i]]);
    if (hasBoundary) this.boundary(fixed, 0, "boundary");
    this.key(this.classKey());
  }

  drift(progress) {
    const { plot, scene } = this;
    const t = progress * scene.nTest;
    this.calibrationCloud();
    // The trials are grey and all of one shape, as the computer gets them.
    for (let k = Math.max(Math.floor(t) - RECENT, 0); k < Math.floor(t); k++) trialMark(plot.context, 0, ...plot.trial(k), plot.size, GREY);
    const from = this.middle(scene.methods[0].means, 0);
    const to = this.middle(scene.backdrop.truth.means, t);
    this.arrow(from, to, "drift");
    this.key([[(x, y) => trialMark(plot.context, 0, x, y, plot.size, GREY), "new trial: left or right?", INK], this.calibrationKey()]);
  }

  fixed(progress) {
    const [fixed] = this.scene.methods;
    this.classify(fixed, progress * this.scene.nTest, "fixed boundary");
  }

  adaptive(progress) {
    const [fixed, adaptive] = this.scene.methods;
    const { context, size } = this.plot;
    const faintLine = (...lines) => {
      polyline(context, ...lines);
      stroke(context, `${fixed.colour}40`, 0.2 * this.textSize);
    };
    faintLine(...this.edge(fixed, 0).lines);
    const oldBoundary = [(x, y) => faintLine([[x, y - size], [x, y + size]]), "old boundary", QUIET_TEXT];
    this.classify(adaptive, progress * this.scene.nTest, "adapting boundary", [oldBoundary]);
  }

  classify(method, t, name, moreKey = []) {
    const { plot } = this;
    this.sides(method, t);
    this.calibrationCloud();
    plot.recentTrials(t, method);
    this.boundary(method, t, name);
    const mistake = [(x, y) => mistakeMark(plot.context, x, y, plot.size), "mistake", INK];
    this.key([...this.classKey(), mistake, this.calibrationKey(), ...moreKey]);
    const nSeen = Math.floor(t);
    if (!nSeen) return;
    const nWrong = method.mistakes.subarray(0, nSeen).reduce((sum, mistake) => sum + mistake, 0);
    const right = plot.axes.width - this.textSize;
    const bottom = plot.axes.height - 3 * this.textSize;
    label(plot.context, `${percent(nWrong / nSeen, 0)} error`, right, bottom - 1.7 * this.textSize, INK, 2 * this.textSize, "right");
    label(plot.context, `${nWrong} of ${nSeen} trials wrong`, right, bottom, INK, 0.9 * this.textSize, "right");
  }

  edge(method, t) {
    return contour(polynomial(rowAt(method.boundary, 6, t)), this.plot.axes);
  }

  /** Tint the two sides of the boundary, and say what each means. The simulation puts the first class on the left. */
  sides(method, t) {
    const { plot, textSize } = this;
    plot.tint(this.edge(method, t).region);
    const [first, second] = this.scene.classNames;
    label(plot.context, `BCI says “${first}”`, 0.7 * textSize, 1.2 * textSize, DARK_CLASS_COLOURS[0], textSize);
    label(plot.context, `BCI says “${second}”`, plot.axes.width - 0.7 * textSize, 1.2 * textSize, DARK_CLASS_COLOURS[1], textSize, "right");
  }

  boundary(method, t, name) {
    const { plot, textSize } = this;
    const { lines } = this.edge(method, t);
    polyline(plot.context, ...lines);
    stroke(plot.context, method.colour, 0.2 * textSize);
    const top = lines.flat().reduce((highest, point) => (point[1] < highest[1] ? point : highest), [0, Infinity]);
    label(plot.context, name, top[0] + 0.5 * textSize, 2.8 * textSize, method.colour, textSize);
  }

  calibrationCloud() {
    const { plot } = this;
    plot.context.drawImage(plot.cloud(), 0, 0, plot.axes.width, plot.axes.height);
  }

  /** Return the pixel halfway between two class means, from an array of them at trial `t`. */
  middle(means, t) {
    const [u0, v0, u1, v1] = rowAt(means, 4, t);
    return this.plot.at([(u0 + u1) / 2, (v0 + v1) / 2], 0);
  }

  arrow(from, to, name) {
    const { context } = this.plot;
    const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
    const barb = (turn) => [to[0] - this.textSize * Math.cos(angle + turn), to[1] - this.textSize * Math.sin(angle + turn)];
    polyline(context, [from, to], [barb(-0.45), to, barb(0.45)]);
    stroke(context, INK, 0.2 * this.textSize);
    label(context, name, (from[0] + to[0]) / 2 - this.textSize, (from[1] + to[1]) / 2 - this.textSize, INK, 1.2 * this.textSize, "right");
  }

  classKey() {
    const { context, size, colours } = this.plot;
    return this.scene.classNames.map((name, c) => [(x, y) => trialMark(context, c, x, y, size, colours[c]), `imagined ${name}`, DARK_CLASS_COLOURS[c]]);
  }

  calibrationKey() {
    const { context, size, colours } = this.plot;
    const mark = (x, y) => colours.forEach((colour, c) => trialMark(context, c, x + (1.4 * c - 0.7) * size, y, 0.58 * size, `${colour}60`));
    return [mark, "calibration", QUIET_TEXT];
  }

  /** List marks with their names. Each row is a function that draws the mark at a pixel, the name, and its colour. */
  key(rows) {
    const { plot, textSize } = this;
    rows.forEach(([mark, name, colour], i) => {
      const y = (3.2 + 1.3 * i) * textSize;
      mark(1.2 * textSize, y);
      label(plot.context, name, 2.1 * textSize, y, colour, 0.9 * textSize);
    });
  }

  nameAxes() {
    const { context, axes } = this.plot;
    const size = 0.8 * this.textSize;
    label(context, "one measurement of the brain signal →", axes.width / 2, axes.height - size, QUIET_TEXT, size, "center");
    context.save();
    context.translate(size, 0.65 * axes.height);
    context.rotate(-Math.PI / 2);
    label(context, "another measurement →", 0, 0, QUIET_TEXT, size, "center");
    context.restore();
  }
}
