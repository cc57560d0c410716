// Draws the plot of the "One update" layout, at one stage of an update or while the run plays, and its legend.
import { el } from "./dom.js";
import { contour, polynomial, rowAt } from "./geometry.js";
import { explainedEntry } from "./legend.js";
import { GREY, INK, fill, label, meanMark, mistakeMark, polyline, shape, stroke, trialMark } from "./marks.js";
import { PlotFrame } from "./plot-axes.js";
import { RECENT, UNDECIDED } from "./plot.js";
import { quoted } from "./update-stages.js";

// Radii, in units of a plain trial's.
const NEW_TRIAL_RADIUS = 1.6;
const RING_RADIUS = 2.5;
const SHARED_TRIAL_RADIUS = 1.15;
const MEAN_RADIUS = 1.6;
// A mean's move that is shorter than this, in the same units, is hidden by the mean's own mark. It gets a close-up.
const MIN_VISIBLE_MOVE = 3.5;
const MAGNIFICATIONS = [2, 5, 10, 20, 50, 100, 200, 500, 1000];
const MAX_NAME_LENGTH = 14; // characters of a class's name beside its mean. The legend has the whole of it
const OLD_BOUNDARY_DASHES = [5, 5];
const DISTANCE_DASHES = [2, 4];

const between = (from, to, share) => from.map((value, i) => value + share * (to[i] - value));
const eased = (share) => share * share * (3 - 2 * share);

/** A trial as a pie of the two classes' shares. What neither class gets stays white. */
function sharesMark(context, x, y, radius, shares, colours) {
  trialMark(context, 0, x, y, radius, "white");
  let angle = -Math.PI / 2;
  shares.forEach((share, c) => {
    context.beginPath();
    context.moveTo(x, y);
    context.arc(x, y, radius, angle, angle - 2 * Math.PI * share, true);
    fill(context, colours[c]);
    angle -= 2 * Math.PI * share;
  });
  context.beginPath();
  shape(context, 0, x, y, radius);
  stroke(context, shares[0] + shares[1] > 0.99 ? "white" : INK, 1);
}

function ringMark(context, x, y, radius) {
  context.beginPath();
  shape(context, 0, x, y, radius);
  stroke(context, INK, 1.5);
}

/** An arrow that stops `gap` pixels short of `to`, where a mark will be drawn. */
function arrowMark(context, from, to, gap) {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  if (length < 2 * gap) return;
  const tip = between(from, to, 1 - gap / length);
  const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
  const barb = (side) => [tip[0] - 0.6 * gap * Math.cos(angle + side), tip[1] - 0.6 * gap * Math.sin(angle + side)];
  polyline(context, [from, tip], [barb(0.5), tip, barb(-0.5)]);
  stroke(context, INK, 1.6);
}

export class UpdatePlot {
  frame = new PlotFrame();

  /** Draw the method as it runs, at time `t`. */
  drawRunning(plot, scene, method, t, textSize) {
    this.plot = plot;
    this.textSize = textSize;
    if (!this.frame.begin(plot, scene, method.backdrop ?? scene.backdrop, [], textSize)) return;
    const edge = contour(polynomial(rowAt(method.boundary, 6, t)), plot.axes);
    this.drawGround(edge, t);
    plot.recentTrials(t, { predictions: method.predictions, mistakes: method.mistakes });
    plot.boundary(method, edge.lines);
    this.drawMeans(rowAt(method.means, 4, t), scene);
    this.frame.drawAxes(plot);
  }

  /** Draw an update. `progress(name)` is 0 for a stage that is still to come, and 1 for one that is over. */
  drawUpdate(plot, update, progress, textSize) {
    const { scene, method, trial, backdrop } = update;
    this.plot = plot;
    this.textSize = textSize;
    const means = [update.meansBefore, update.meansAfter].flatMap((row) => [row.slice(0, 2), row.slice(2)]);
    if (!this.frame.begin(plot, scene, backdrop, [update.point, ...means], textSize)) return;
    const [arrived, classified, shared, moved, turned] = ["arrive", "classify", "share", "move", "boundary"].map((name) => eased(progress(name)));

    const edge = contour(polynomial(between(update.boundaryBefore, update.boundaryAfter, turned)), plot.axes);
    this.drawGround(edge, trial - 1);
    if (turned && update.boundaryMoves) this.drawOldBoundary(update, edge);
    this.drawEarlierTrials(update, shared);
    plot.boundary(method, edge.lines);

    const start = between(update.meansBefore, update.startMeans, shared);
    if (shared && !moved && update.step?.showsDistances) this.drawDistances(update, start, shared);
    const current = between(start, update.meansAfter, moved);
    for (const c of moved ? update.movedClasses : []) this.drawMove(c, plot.at(start, c), plot.at(current, c));
    this.drawMeans(current, scene);
    this.drawNewTrial(update, arrived, classified, shared);
    if (moved && !turned) for (const c of update.movedClasses) this.drawCloseUp(update, c, moved);
    this.frame.drawAxes(plot);
  }

  drawGround(edge, t) {
    this.plot.tint(edge.region);
    this.frame.drawGrid(this.plot);
    this.plot.ground(t);
  }

  /** Draw the boundary from before the update, and shade the part of the plane that has changed sides. */
  drawOldBoundary({ boundaryBefore, method }, edge) {
    const { context, axes } = this.plot;
    const old = contour(polynomial(boundaryBefore), axes);
    const swept = new Path2D(old.region);
    swept.addPath(edge.region);
    context.globalAlpha = 0.25;
    context.fillStyle = method.colour;
    context.fill(swept, "evenodd");
    context.globalAlpha = 1;
    polyline(context, ...old.lines);
    stroke(context, INK, 1.3, OLD_BOUNDARY_DASHES);
  }

  /** Earlier trials are grey, as the method does not go back to their labels. Those that it shares out become pies. */
  drawEarlierTrials({ trial, step }, shared) {
    const { plot } = this;
    const windowLength = (step?.memberships?.length ?? 0) / 2;
    const count = windowLength > 1 ? windowLength : Math.min(RECENT, trial);
    for (let i = 0; i < count - 1; i++) {
      const place = plot.trial(trial - count + i);
      if (windowLength <= 1 || shared < 1) trialMark(plot.context, 0, ...place, 0.85 * plot.size, UNDECIDED);
      if (windowLength <= 1 || !shared) continue;
      const shares = [...step.memberships.subarray(2 * i, 2 * i + 2)];
      sharesMark(plot.context, ...place, shared * SHARED_TRIAL_RADIUS * plot.size, shares, plot.colours);
    }
  }

  drawNewTrial({ point, predicted, isMistake, step }, arrived, classified, shared) {
    const { context, size, colours } = this.plot;
    const [x, y] = this.plot.at(point, 0);
    const radius = NEW_TRIAL_RADIUS * size;
    const hasShares = !!step?.memberships;
    trialMark(context, 0, x, y, arrived * RING_RADIUS * size, "white");
    if (classified < 1) trialMark(context, 0, x, y, arrived * (1 - classified) * radius, GREY);
    if (!hasShares || shared < 1) trialMark(context, predicted, x, y, classified * radius, colours[predicted]);
    if (hasShares && shared) sharesMark(context, x, y, shared * 1.25 * radius, [...step.memberships.subarray(-2)], colours);
    else if (isMistake && classified === 1) mistakeMark(context, x, y, radius);
    // The ring closes in on the trial, to lead the eye there.
    ringMark(context, x, y, (RING_RADIUS + 12 * (1 - arrived)) * size);
    label(context, "x", x + 1.2 * RING_RADIUS * size, y - RING_RADIUS * size, INK, 1.2 * this.textSize);
  }

  drawDistances({ point }, means, shared) {
    const { plot } = this;
    const from = plot.at(point, 0);
    ["d₁", "d₂"].forEach((name, c) => {
      const to = between(from, plot.at(means, c), shared);
      polyline(plot.context, [from, to]);
      stroke(plot.context, INK, 1.6, DISTANCE_DASHES);
      label(plot.context, name, ...between(from, to, 0.55), INK, 1.2 * this.textSize, "center");
    });
  }

  drawMove(c, from, to) {
    const { context, size, colours } = this.plot;
    arrowMark(context, from, to, 1.5 * MEAN_RADIUS * size);
    meanMark(context, c, ...from, 0.85 * MEAN_RADIUS * size, colours[c], true);
  }

  /** Draw both means, each named on the side that faces away from the other. */
  drawMeans(means, { classNames }) {
    const { plot } = this;
    const places = [0, 1].map((c) => plot.at(means, c));
    places.forEach(([x, y], c) => {
      const isOnLeft = x < places[1 - c][0] || (x === places[1 - c][0] && c === 0);
      const offset = (isOnLeft ? -1.9 : 1.9) * MEAN_RADIUS * plot.size;
      const letters = Array.from(classNames[c]);
      const name = letters.length > MAX_NAME_LENGTH ? `${letters.slice(0, MAX_NAME_LENGTH - 1).join("")}…` : classNames[c];
      meanMark(plot.context, c, x, y, MEAN_RADIUS * plot.size, plot.colours[c]);
      label(plot.context, `${c ? "μ₂" : "μ₁"} ${name}`, x + offset, y, INK, this.textSize, isOnLeft ? "right" : "left");
    });
  }

  /** Show a mean's move magnified, in a corner, if it is too short to see where it happens. */
  drawCloseUp({ startMeans, meansAfter }, c, moved) {
    const { context, size, axes, colours } = this.plot;
    const from = this.plot.at(startMeans, c);
    const to = this.plot.at(meansAfter, c);
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    const width = 7.6 * this.textSize;
    const height = Math.min(width, 0.42 * axes.height);
    const room = height - 1.5 * this.textSize - 3 * MEAN_RADIUS * size;
    const magnification = MAGNIFICATIONS.findLast((factor) => factor * length <= room);
    if (length >= MIN_VISIBLE_MOVE * size || !magnification) return;

    const left = c ? axes.width - width - 4 : this.frame.leftMargin + 4;
    const top = axes.height - this.frame.bottomMargin - height - 4;
    context.beginPath();
    context.roundRect(left, top, width, height, 6);
    fill(context, "white");
    stroke(context, GREY, 1);
    label(context, `${c ? "μ₂" : "μ₁"}, zoomed ${magnification}×`, left + width / 2, top + 0.85 * this.textSize, INK, 0.85 * this.textSize, "center");
    const centre = [left + width / 2, top + (height + 1.3 * this.textSize) / 2];
    const along = (share) => centre.map((value, i) => value + (share - 0.5) * magnification * (to[i] - from[i]));
    this.drawMove(c, along(0), along(moved));
    meanMark(context, c, ...along(moved), MEAN_RADIUS * size, colours[c]);
  }
}

/** Return the legend's items, by name, for every mark that this layout may add to the plot. */
export function updateLegend({ classColours: colours, classNames: names }) {
  const classEntry = (c) => explainedEntry("class", `class ${c + 1}: ${quoted(names[c])}`, (g) => trialMark(g, c, 6, 8.5, 4, colours[c]), 12);
  return {
    first: classEntry(0),
    second: classEntry(1),
    mean: explainedEntry("class-mean", "mean (centre) of a class", (g) => meanMark(g, 0, 8, 8, 5, GREY)),
    trial: explainedEntry("trial", "new trial", (g) => {
      trialMark(g, 0, 8, 8, 4, GREY);
      ringMark(g, 8, 8, 6.5);
    }),
    earlier: explainedEntry("trial", "earlier trials", (g) => trialMark(g, 0, 6, 8, 4, UNDECIDED), 12),
    mistake: explainedEntry("mistake", "mistake", (g) => mistakeMark(g, 6, 8, 4), 12),
    shares: explainedEntry("membership", "a trial's shares", (g) => sharesMark(g, 8, 8, 6.5, [0.3, 0.7], colours)),
    unused: explainedEntry("outlier", "left out", (g) => sharesMark(g, 7, 8, 5, [0, 0], colours), 14),
    start: explainedEntry("class-mean", "mean's start", (g) => meanMark(g, 0, 8, 8, 4.5, GREY, true)),
    oldBoundary: explainedEntry("boundary", "boundary before", (g) => {
      polyline(g, [[1, 8], [23, 8]]);
      stroke(g, INK, 1.3, [4, 4]);
    }, 24),
    partial: el("li", {}, "A flat view of more than two features: the boundary is a slice through them."),
  };
}

/** Return the names of the legend's items whose marks are drawn, for an update once `hasBegun(stage)` says so. */
export function marksOfUpdate(update, hasBegun) {
  const memberships = update.step?.memberships ?? [];
  const totals = Array.from({ length: memberships.length / 2 }, (_, i) => memberships[2 * i] + memberships[2 * i + 1]);
  const showsShares = totals.length > 0 && hasBegun("share");
  return {
    first: true,
    second: true,
    mean: true,
    trial: true,
    earlier: totals.length > 1 ? !showsShares : update.trial > 1,
    mistake: update.isMistake && hasBegun("classify") && !showsShares,
    shares: showsShares && totals.some((total) => total > 0),
    unused: showsShares && totals.some((total) => total < 0.5),
    start: hasBegun("move") && update.movedClasses.length > 0,
    oldBoundary: hasBegun("boundary") && update.boundaryMoves,
    partial: update.isPartial,
  };
}

/** The same, while the run plays and is at time `t`. Mistakes stay listed from the first, or the legend would flicker. */
export function marksOfRun(scene, method, t) {
  return {
    first: true,
    second: true,
    mean: true,
    mistake: !!method.mistakes?.subarray(0, Math.floor(t)).includes(1),
    partial: (method.backdrop ?? scene.backdrop).nFeatures > 2,
  };
}
