// The one legend. It lists the marks that the current picture has, drawn as the plots draw them.
import { el } from "./dom.js";
import {
  GREY, INK, ellipse, fill, meanMark, mistakeMark, optimumMark, polyline, setAsideMark, stroke, trailMark,
  trialMark, trueMeanMark,
} from "./marks.js";
import { UNDECIDED } from "./plot.js";
import { term } from "./terms.js";

function entry(text, paint, width = 16) {
  const canvas = el("canvas", { width: 3 * width, height: 48, style: `width: ${width / 12}em`, "aria-hidden": "true" });
  const context = canvas.getContext("2d");
  context.scale(3, 3);
  context.lineJoin = context.lineCap = "round";
  paint(context);
  return el("li", {}, canvas, text);
}

export const explainedEntry = (key, text, paint, width) => entry(term(key, text), paint, width);

function occasionalEntry(key, text, paint, width) {
  const item = explainedEntry(key, text, paint, width);
  item.dataset.mark = key;
  return item;
}

export function pathEntry({ classColours }) {
  return explainedEntry("path-handle", "each class's path, through the numbered handles", (g) => classColours.forEach((colour, c) => {
    polyline(g, [[3, 5 + 6 * c], [19, 5 + 6 * c]]);
    stroke(g, `${colour}70`, 4);
  }), 22);
}

export function showOccasionalEntries(legend, drawn) {
  for (const item of legend.children) {
    if (item.dataset.mark) item.classList.toggle("absent", !drawn(item.dataset.mark));
  }
}

export function legendEntries(scene, layout) {
  const { classColours: colours, classNames: names, backdrop } = scene;
  const some = (...keys) => layout === "panels" && scene.methods.some((method) => keys.some((key) => method[key]));
  const line = [[2, 8], [22, 8]];
  const calibration = explainedEntry("calibration", "calibration trial", (g) => {
    g.globalAlpha = 0.35;
    [[0, 4, 10], [0, 7, 4], [1, 12, 10]].forEach(([c, x, y]) => trialMark(g, c, x, y, 2.2, colours[c]));
  });
  const boundary = explainedEntry("boundary", "boundary", (g) => {
    colours.forEach((colour, c) => {
      g.fillStyle = `${colour}30`;
      if (layout !== "overlay") g.fillRect(10 * c, 1, 10, 14);
    });
    polyline(g, [[10, 1], [10, 15]]);
    stroke(g, INK, 2);
  }, 20);
  const optimum = backdrop.truth && explainedEntry("optimal-boundary", "best boundary", (g) => optimumMark(g, [line]), 24);
  if (layout === "inside") return [calibration, boundary, optimum];
  const classEntry = (name, c) => explainedEntry("trial", backdrop.testClasses ? `“${name}” trial` : `trial classified as “${name}”`, (g) => trialMark(g, c, 6, 8.5, 4, colours[c]), 12);
  const unlabelled = !backdrop.testClasses && layout === "overlay";
  return [
    ...(unlabelled ? [explainedEntry("trial", "trial with no label", (g) => trialMark(g, 0, 6, 8.5, 4, UNDECIDED), 12)] : names.map(classEntry)),
    (layout === "signal" ? backdrop.testClasses : some("mistakes")) && occasionalEntry("mistake", "mistake", (g) => mistakeMark(g, 6, 8, 4), 12),
    calibration,
    boundary,
    optimum,
    layout !== "signal" && explainedEntry("class-mean", "estimated mean", (g) => {
      trailMark(g, [0, 1, 2, 3, 4, 5, 6, 7, 8].map((i) => [2 * i, 8]), GREY, 2.2);
      meanMark(g, 0, 21, 8, 5, GREY);
    }, 28),
    layout === "panels" && explainedEntry("covariance", "estimated spread", (g) => {
      ellipse(g, 10, 8, [60, 10, 25], 1);
      stroke(g, GREY, 1.3);
    }, 20),
    backdrop.truth && explainedEntry("true-mean", "true mean", (g) => trueMeanMark(g, 6, 8, 4.5), 12),
    some("doubts") && occasionalEntry("mean-uncertainty", "uncertainty of a mean", (g) => {
      ellipse(g, 8, 8, [40, 5, 25], 1);
      fill(g, `${GREY}60`);
    }),
    some("outliers", "trimmed") && occasionalEntry("outlier", "treated as an outlier", (g) => setAsideMark(g, 7, 8, 5), 14),
  ];
}

/** A short piece of a method's line, to stand beside its name. */
export function swatch(method) {
  const item = entry("", (g) => {
    g.lineCap = "butt";
    polyline(g, [[0, 8], [18, 8]]);
    stroke(g, method.colour, 3, method.dashes);
  }, 18);
  return item.firstChild;
}
