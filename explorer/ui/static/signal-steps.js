// From EEG to a dot: the current trial at each step, in five small cards and on the plot.
import { el, setText, sharpCanvas } from "./dom.js";
import { contour, polynomial, rowAt } from "./geometry.js";
import { FONT, GREY, INK, fill, label, mix, polyline, shape, stroke, trialMark } from "./marks.js";

const [WEAKER, USUAL, STRONGER] = ["#6a2c91", "#eef0f3", "#1b7a4b"];
const FULL_COLOUR = 4; // dB from the usual power
const SMALL_PRINT = "#5a6472";

const levelColour = (dB) => mix(USUAL, dB < 0 ? WEAKER : STRONGER, Math.min(Math.abs(dB) / FULL_COLOUR, 1));
const signed = (value) => value.toFixed(2).replace("-", "−");

function plainText(context, text, x, y, size, align = "left") {
  Object.assign(context, { font: `${size}px ${FONT}`, fillStyle: SMALL_PRINT, textAlign: align, textBaseline: "middle" });
  context.fillText(text, x, y);
}

function drawHead({ context, width, height, size }, { walk }, k) {
  const placed = walk.electrodes.flatMap((place, channel) => (place ? [{ place, channel }] : []));
  if (!placed.length) return plainText(context, "These channels have no known places.", width / 2, height / 2, size, "center");
  const reach = Math.max(1, ...placed.map(({ place }) => Math.hypot(...place)));
  const radius = Math.max(Math.min(width / 2.3, (height - 2 * size) / 2.2) / reach, 1);
  const at = ([u, v]) => [width / 2 + radius * u, height / 2 - 0.5 * size - radius * v];
  context.beginPath();
  for (const side of [-1, 1]) shape(context, 0, ...at([side, 0]), 0.1 * radius);
  stroke(context, GREY, 1.3);
  polyline(context, [[-0.13, 0.98], [0, 1.12], [0.13, 0.98]].map(at));
  stroke(context, GREY, 1.3);
  context.beginPath();
  shape(context, 0, ...at([0, 0]), radius);
  fill(context, "white");
  stroke(context, GREY, 1.3);
  const dot = radius * Math.min(0.1, 0.6 / Math.sqrt(placed.length));
  for (const { place, channel } of placed) {
    trialMark(context, 0, ...at(place), dot, levelColour(walk.levels[k * walk.electrodes.length + channel]));
    stroke(context, walk.shown.includes(channel) ? INK : "#c3c8cf", walk.shown.includes(channel) ? 1.8 : 0.8);
  }
  walk.shown.forEach((channel, row) => {
    if (!walk.electrodes[channel]) return;
    const [x, y] = at(walk.electrodes[channel]);
    label(context, walk.names[row], x, y + (row < 2 ? -1 : 1) * (dot + 0.55 * size), INK, size, "center");
  });
  const y = height - 0.9 * size;
  for (let i = -2; i <= 2; i++) trialMark(context, 0, width / 2 + 0.9 * size * i, y, 0.4 * size, levelColour((i * FULL_COLOUR) / 2));
  plainText(context, "quieter", width / 2 - 2.6 * size, y, size, "right");
  plainText(context, "louder", width / 2 + 2.6 * size, y, size);
}

/** Rows of signal on one time axis. The stretch whose power counts is white, and a row too loud to fit is shrunk. */
function drawTraces({ context, width, height, size }, { walk, nTest }, k, rows, names, notes = []) {
  const [left, right, bottom] = [0.5 * size, width - 0.5 * size, height - 1.5 * size];
  const x = (share) => left + share * (right - left);
  context.fillStyle = "#f1f3f6";
  context.fillRect(left, 0, x(walk.window[0]) - left, bottom);
  const shrunk = rows.map(({ typical }) => Math.max(Math.ceil(typical / 2.2), 1));
  rows.forEach(({ samples, step }, row) => {
    const [n, room] = [samples.length / nTest, bottom / rows.length];
    const middle = room * (row + 0.56);
    context.beginPath();
    for (let i = 0; i < n; i++) context.lineTo(x(i / n), Math.min(middle - ((samples[k * n + i] - 128) * step * room) / 8 / shrunk[row], bottom));
    stroke(context, INK, 0.8);
  });
  names.forEach((name, row) => {
    const y = (bottom / rows.length) * row + 0.6 * size;
    label(context, shrunk[row] > 1 ? `${name} (÷${shrunk[row]})` : name, left + 2, y, INK, size);
    if (notes[row]) label(context, notes[row][0], right, y, notes[row][1], size, "right");
  });
  if (walk.cue) {
    polyline(context, [[x(walk.cue), 0], [x(walk.cue), bottom + 2]]);
    stroke(context, GREY, 1, [3, 3]);
  }
  plainText(context, walk.cue ? "cue" : "the trial's window", x(walk.cue ?? 0), height - 0.7 * size, size, walk.cue ? "center" : "left");
  if (walk.cue && x(1) - x(walk.window[0]) > 12.5 * size) plainText(context, "power counts here", x((walk.window[0] + 1) / 2) - size, height - 0.7 * size, size, "center");
  plainText(context, `${+(walk.seconds * (1 - (walk.cue ?? 0))).toFixed(1)} s`, right, height - 0.7 * size, size, "right");
}

function drawFiltered(pad, scene, k) {
  const { walk } = scene;
  const notes = walk.shown.map((channel) => {
    const dB = walk.levels[k * walk.electrodes.length + channel];
    return [`${(10 ** (dB / 10)).toFixed(1)} × usual power`, dB < 0 ? WEAKER : STRONGER];
  });
  drawTraces(pad, scene, k, walk.filtered, walk.names, notes);
}

/** Each filter's log power on a line, over those of the calibration trials. */
function drawPowers({ context, width, height, size }, { backdrop, classColours }, k) {
  const { bounds, calibration, calibrationClasses: classes, test } = backdrop;
  const [low, high] = [Math.min(bounds[0], bounds[1]), Math.max(bounds[2], bounds[3])];
  const x = (value) => size + (width - 2 * size) * Math.min(Math.max((value - low) / (high - low), 0), 1);
  ["across", "up"].forEach((way, axis) => {
    const [value, y] = [test[2 * k + axis], (height / 2) * (axis + 0.56)];
    const gap = Math.min(height / 14, size);
    polyline(context, [[x(low), y], [x(high), y]]);
    stroke(context, "#c3c8cf", 1);
    const stride = Math.ceil((high - low) / 6);
    for (let tick = Math.ceil(low); tick <= high && height > 11 * size; tick += stride) plainText(context, `${tick}`.replace("-", "−"), x(tick), y + gap + 0.7 * size, 0.9 * size, "center");
    context.globalAlpha = 0.3;
    classes.forEach((c, i) => trialMark(context, c, x(calibration[2 * i + axis]), y + (c - 0.5) * gap, 0.22 * size, classColours[c]));
    context.globalAlpha = 1;
    polyline(context, [[x(value), y - gap], [x(value), y + gap]]);
    stroke(context, INK, 3);
    const sum = width > 19 * size ? `Filter ${axis + 1}: log ${Math.exp(value).toFixed(2)} = ` : "";
    label(context, `${sum}${signed(value)} ${way}`, size, y - gap - 0.9 * size, INK, size);
  });
}

const PARTS = [
  ["Electrodes", drawHead, ({ classNames, backdrop }, k) => `trial ${k + 1}${backdrop.testClasses ? `: “${classNames[backdrop.testClasses[k]]}”` : ""}`],
  ["Raw", (pad, scene, k) => drawTraces(pad, scene, k, scene.walk.raw, scene.walk.names), ({ walk }) => `${walk.names.length} of ${walk.electrodes.length} channels`],
  ["Band-passed", drawFiltered, ({ walk }) => `${walk.band.join("–")} Hz`],
  ["Two spatial filters", (pad, scene, k) => drawTraces(pad, scene, k, scene.walk.outputs, [1, 0].map((c, i) => `${i + 1}: louder for “${scene.classNames[c]}”`)), () => "mixes of all channels"],
  ["Log power", drawPowers, () => "against the calibration"],
];

export class Walk {
  constructor(redraw) {
    this.parts = PARTS.map(([title, paint, describe], i) => {
      const [box, summary] = [sharpCanvas(`Step ${i + 1}: ${title.toLowerCase()}`, redraw), el("span", { class: "summary" })];
      const node = el("section", { class: "card panel walk" }, el("header", {}, el("h2", {}, `${i + 1}. ${title}`), summary), el("div", { class: "surface" }, box.canvas));
      return { box, summary, node, paint, describe };
    });
  }

  draw(scene, t, size) {
    const k = Math.floor(t) - 1;
    for (const { box, summary, paint, describe } of this.parts) {
      setText(summary, k < 0 ? "" : describe(scene, k));
      if (!box.width || !box.height) continue;
      const pad = { context: box.begin(), width: box.width, height: box.height, size };
      if (k >= 0) paint(pad, scene, k);
      else plainText(pad.context, "Step to the first trial.", box.width / 2, box.height / 2, size, "center");
    }
  }

  /** The dots and the boundary alone. The trial's own dot is ringed, and joined to its two numbers. */
  land(plot, method, t, size) {
    const { context, axes, backdrop } = plot;
    const edge = contour(polynomial(rowAt(method.boundary, 6, t)), axes);
    plot.tint(edge.region);
    plot.ground(t);
    plot.recentTrials(t, method);
    plot.boundary(method, edge.lines);
    if (t < 1) return;
    const k = Math.floor(t) - 1;
    const [x, y] = plot.trial(k);
    polyline(context, [[0, y], [x, y], [x, axes.height]]);
    stroke(context, INK, 1, [3, 3]);
    context.beginPath();
    shape(context, 0, x, y, 2.8 * plot.size);
    stroke(context, INK, 2);
    label(context, signed(backdrop.test[2 * k]), x + 4, axes.height - 0.7 * size, INK, size);
    label(context, signed(backdrop.test[2 * k + 1]), 3, y - 0.7 * size, INK, size);
  }
}
