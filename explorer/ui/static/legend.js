// The one legend. It lists the marks that the current picture has, drawn as the plots draw them.
import { el } from "./dom.js";
import {
  GREY, INK, ellipse, fill, meanMark, mistakeMark, optimumMark, polyline, setAsideMark, stroke, trailMark,
  trialMark, trueMeanMark,
} from "./marks.js";
import { RECENT } from "./plot.js";

export function entry(text, paint, width = 16) {
  const canvas = el("canvas", { width: 3 * width, height: 48, style: `width: ${width / 12}em`, "aria-hidden": "true" });
  const context = canvas.getContext("2d");
  context.scale(3, 3);
  context.lineJoin = context.lineCap = "round";
  paint(context);
  return el("li", {}, canvas, text);
}

export function legendEntries(scene, layout) {
  const { classColours: colours, classNames: names, backdrop } = scene;
  const some = (...keys) => layout === "panels" && scene.methods.some((method) => keys.some((key) => method[key]));
  const line = [[2, 8], [22, 8]];
  const calibration = entry("calibration", (g) => {
    g.globalAlpha = 0.35;
    [[0, 4, 10], [0, 7, 4], [1, 12, 10]].forEach(([c, x, y]) => trialMark(g, c, x, y, 2.2, colours[c]));
  });
  const boundary = entry(layout === "overlay" ? "boundary" : "boundary, sides tinted", (g) => {
    colours.forEach((colour, c) => {
      g.fillStyle = `${colour}30`;
      if (layout !== "overlay") g.fillRect(10 * c, 1, 10, 14);
    });
    polyline(g, [[10, 1], [10, 15]]);
    stroke(g, INK, 2);
  }, 20);
  const optimum = backdrop.truth && entry("optimal boundary", (g) => optimumMark(g, [line]), 24);
  if (layout === "inside") return [calibration, boundary, optimum];
  const which = backdrop.testClasses ? "" : "predicted ";
  return [
    ...names.map((name, c) => entry(c ? `${which}${name} (last ${RECENT} trials)` : which + name, (g) => trialMark(g, c, 6, 8.5, 4, colours[c]), 12)),
    (layout === "signal" ? backdrop.testClasses : some("mistakes")) && entry("mistake", (g) => mistakeMark(g, 6, 8, 4), 12),
    calibration,
    layout !== "signal" && entry("estimated mean, with trail", (g) => {
      trailMark(g, [0, 1, 2, 3, 4, 5, 6, 7, 8].map((i) => [2 * i, 8]), GREY, 2.2);
      meanMark(g, 0, 21, 8, 5, GREY);
    }, 28),
    layout === "panels" && entry("covariance (1 SD)", (g) => {
      ellipse(g, 10, 8, [60, 10, 25], 1);
      stroke(g, GREY, 1.3);
    }, 20),
    some("doubts") && entry("doubt about a mean (2 SD)", (g) => {
      ellipse(g, 8, 8, [40, 5, 25], 1);
      fill(g, `${GREY}60`);
    }),
    some("outliers", "trimmed") && entry("taken for an outlier", (g) => setAsideMark(g, 7, 8, 5), 14),
    boundary,
    backdrop.truth && entry("true mean", (g) => trueMeanMark(g, 6, 8, 4.5), 12),
    optimum,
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
