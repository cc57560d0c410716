// One plot of the feature plane: a single method, or all of them overlaid.
import { sharpCanvas } from "./dom.js";
import { axesFor, contour, optimumAt, polynomial, rowAt, spread } from "./geometry.js";
import {
  ellipse, fill, label, meanMark, mistakeMark, optimumMark, polyline, setAsideMark, stroke, trailMark, trialMark,
  trueMeanMark,
} from "./marks.js";

export const RECENT = 30;
export const UNDECIDED = "#c3c8cf";
const TRAIL_POINTS = 160;
const MEAN_MARK_REACH = 2.6;
const clouds = new WeakMap();

export class Plot {
  constructor(name, resized) {
    this.box = sharpCanvas(name, resized);
  }

  /** Clear the canvas and set up the axes. False if there is no room to draw. */
  begin(scene, backdrop) {
    const { width, height } = this.box;
    if (!width || !height) return false;
    this.context = this.box.begin();
    this.axes = axesFor(backdrop.bounds, width, height);
    this.backdrop = backdrop;
    this.drawn = new Set();
    this.colours = scene.classColours;
    this.size = Math.min(Math.max(Math.sqrt(width * height) / 78, 2.6), 5.5); // a trial's radius
    return true;
  }

  at(array, i) {
    return [this.axes.x(array[2 * i]), this.axes.y(array[2 * i + 1])];
  }

  /** Trial k, counted from the first test trial. Negative numbers reach back into the calibration. */
  trial(k) {
    const { test, calibration } = this.backdrop;
    return k < 0 ? this.at(calibration, calibration.length / 2 + k) : this.at(test, k);
  }

  drawMethod(method, t) {
    const edge = contour(polynomial(rowAt(method.boundary, 6, t)), this.axes);
    this.tint(edge.region);
    this.ground(t);
    this.recentTrials(t, method);
    this.boundary(method, edge.lines);
    const means = rowAt(method.means, 4, t);
    const shapes = rowAt(method.ellipses, 6, t);
    this.colours.forEach((colour, c) => {
      const centre = this.at(means, c);
      ellipse(this.context, ...centre, shapes.slice(3 * c), this.axes.scale);
      stroke(this.context, colour, 0.4 * this.size);
      if (method.doubts) {
        const doubt = rowAt(method.doubts, 6, t).slice(3 * c);
        if (2 * this.axes.scale * Math.sqrt(Math.max(doubt[0], doubt[2])) > MEAN_MARK_REACH * this.size) this.drawn.add("mean-uncertainty");
        ellipse(this.context, ...centre, doubt, 2 * this.axes.scale);
        fill(this.context, `${colour}48`);
      }
      this.trail(method, c, t, colour);
    });
    this.colours.forEach((colour, c) => meanMark(this.context, c, ...this.at(means, c), 1.6 * this.size, colour));
    this.trueMeans(t);
  }

  drawOverlay(methods, t, highlighted, textSize) {
    this.ground(t);
    this.recentTrials(t, null);
    const labels = [];
    const margin = 3.2 * textSize; // boundaries stop short of the top, where their names are
    const below = { ...this.axes, height: this.axes.height - margin, v: (y) => this.axes.v(y + margin) };
    for (const method of methods) {
      const edge = contour(polynomial(rowAt(method.boundary, 6, t)), below);
      const lines = edge.lines.map((line) => line.map(([x, y]) => [x, y + margin]));
      const faded = highlighted && highlighted !== method.key;
      this.context.globalAlpha = faded ? 0.15 : 1;
      this.boundary(method, lines);
      for (const c of faded ? [] : [0, 1]) {
        this.trail(method, c, t, method.colour, highlighted ? 0.5 : 0.25);
        meanMark(this.context, c, ...this.at(rowAt(method.means, 4, t), c), 1.3 * this.size, method.colour);
      }
      const top = lines.flat().reduce((a, b) => (b[1] < a[1] ? b : a), [0, Infinity]);
      if (top[1] < Infinity) labels.push({ method, wanted: top[0], top });
    }
    this.context.globalAlpha = 1;
    this.trueMeans(t);
    const longest = Math.max(...labels.map(({ method }) => method.label.length)); // a pin's label lists its knobs
    const gap = Math.min(Math.max(5, 0.3 * longest) * textSize, this.axes.width / Math.max(labels.length, 1));
    const staggered = gap < 5 * textSize || labels.some(({ method }) => method.label.length > 7);
    const inset = Math.max(gap / 2, 0.3 * longest * textSize);
    spread(labels, gap, inset, this.axes.width - inset);
    labels.forEach(({ method, at, top }, i) => {
      const y = (staggered && i % 2 ? 1.8 : 0.7) * textSize;
      polyline(this.context, [top, [at, 2.3 * textSize], [at, y + 0.7 * textSize]]);
      stroke(this.context, method.colour, 0.8);
      label(this.context, method.label, at, y, method.colour, textSize, "center");
    });
  }

  tint(region) {
    const rest = new Path2D(region);
    rest.rect(0, 0, this.axes.width, this.axes.height);
    [rest, region].forEach((side, c) => {
      this.context.fillStyle = `${this.colours[c]}17`;
      this.context.fill(side, "evenodd");
    });
  }

  /** What lies under everything: the calibration cloud and the optimal boundary. */
  ground(t) {
    const { truth } = this.backdrop;
    this.context.drawImage(this.cloud(), 0, 0, ...[this.box.canvas.width, this.box.canvas.height].map((side) => side / devicePixelRatio));
    if (truth) optimumMark(this.context, contour(optimumAt(truth.terms, t), this.axes).lines);
  }

  /** The calibration trials, drawn once for all the frames and panels that share them. */
  cloud() {
    const { calibrationClasses: classes, calibration } = this.backdrop;
    const { width, height } = this.box.canvas;
    const known = clouds.get(this.backdrop)?.find((canvas) => canvas.width === width && canvas.height === height);
    if (known) return known;
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.globalAlpha = 0.22;
    for (let i = 0; i < classes.length; i += Math.ceil(classes.length / 600)) {
      trialMark(context, classes[i], ...this.at(calibration, i), 0.58 * this.size, this.colours[classes[i]]);
    }
    clouds.set(this.backdrop, [canvas, ...(clouds.get(this.backdrop) ?? []).slice(0, 3)]);
    return canvas;
  }

  /** Without labels, a trial takes the colour of the method's prediction, or grey if there are several. */
  recentTrials(t, method) {
    const { context, size } = this;
    const seen = Math.floor(t);
    const classes = this.backdrop.testClasses ?? method?.predictions;
    for (let k = Math.max(seen - RECENT, 0); k < seen; k++) {
      const place = this.trial(k);
      context.globalAlpha = 1 - (0.65 * (t - k - 1)) / RECENT;
      trialMark(context, classes?.[k] ?? 0, ...place, size, classes ? this.colours[classes[k]] : UNDECIDED);
      if (method?.mistakes?.[k]) {
        mistakeMark(context, ...place, 1.05 * size);
        this.drawn.add("mistake");
      }
      if (method?.outliers?.[k]) this.outlier(place);
    }
    context.globalAlpha = 1;
    const window = (method?.trimmed?.length ?? 0) / (this.backdrop.test.length / 2 + 1);
    for (let age = 0; age < window; age++) {
      if (!method.trimmed[seen * window + age]) continue;
      const place = this.trial(seen - 1 - age);
      if (age >= Math.min(RECENT, seen)) trialMark(context, 0, ...place, 0.7 * size, UNDECIDED);
      this.outlier(place);
    }
  }

  outlier(place) {
    setAsideMark(this.context, ...place, 1.9 * this.size);
    this.drawn.add("outlier");
  }

  boundary(method, lines) {
    polyline(this.context, ...lines);
    stroke(this.context, method.colour, 0.62 * this.size, method.dashes.map((dash) => (dash * this.size) / 2.6));
  }

  trail(method, c, t, colour, width = 0.55) {
    const stride = Math.ceil(method.means.length / 4 / TRAIL_POINTS);
    const points = [];
    for (let k = 0; k < t; k += stride) points.push(this.at(method.means, 2 * k + c));
    points.push(this.at(rowAt(method.means, 4, t), c));
    trailMark(this.context, points, colour, width * this.size);
  }

  trueMeans(t) {
    const { truth } = this.backdrop;
    for (const c of truth ? [0, 1] : []) {
      trueMeanMark(this.context, ...this.at(rowAt(truth.means, 4, t), c), 1.2 * this.size);
    }
  }
}
