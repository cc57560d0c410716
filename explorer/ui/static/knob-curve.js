// The card that plots each method's error against a lesson's knob. It draws a `KnobCurve` of messages.py.
import { el, percent, setText, sharpCanvas } from "./dom.js";
import { swatch } from "./legend.js";
import { belongsToSettings } from "./lesson-text.js";
import { FONT, INK, fill, label, polyline, stroke } from "./marks.js";
import { term } from "./terms.js";

const CURVE_TEXT_COLOUR = "#5a6472";
const CURVE_GRID_COLOUR = "#eceef2";
const ROUND_MULTIPLES = [1, 2, 5];
const ZERO_ON_LOG_AXIS = 0.5; // 0 is drawn at this share of the lowest other value
const ERROR_HEADROOM = 1.06; // the axis ends this many times above the highest error
const MOST_ERROR_STEPS = 7;
const SMALLEST_ERROR_AXIS = 0.1; // a flat curve should look flat

const shortNumber = (value) => `${Number(value.toPrecision(6))}`;

/** Return the multiples of a round step that cover `low` to `high`, in at most about `count` steps. */
function roundTicks(low, high, count) {
  const smallestStep = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(smallestStep));
  const step = power * ([...ROUND_MULTIPLES, 10].find((multiple) => multiple * power >= smallestStep) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** Return the horizontal axis for these values: `share(value)` runs from 0 to 1 along it, and `ticks` are values. */
function knobAxis(values, isLog, maxTicks) {
  const low = Math.min(...values);
  const high = Math.max(...values);
  const inRange = (tick) => Number(shortNumber(tick)) >= low && Number(shortNumber(tick)) <= high;
  if (low === high) return { share: () => 0.5, ticks: [low] };
  if (!isLog) return { share: (value) => (value - low) / (high - low), ticks: roundTicks(low, high, maxTicks).filter(inRange) };

  const lowestPositive = Math.min(...values.filter((value) => value > 0));
  const start = low > 0 ? low : ZERO_ON_LOG_AXIS * lowestPositive;
  const ticks = low > 0 ? [] : [0];
  for (let power = Math.floor(Math.log10(lowestPositive)); 10 ** power <= high; power++) {
    ticks.push(...ROUND_MULTIPLES.map((multiple) => multiple * 10 ** power).filter((tick) => tick > ZERO_ON_LOG_AXIS * lowestPositive));
  }
  return { share: (value) => Math.log(Math.max(value, start) / start) / Math.log(high / start), ticks: ticks.filter(inRange) };
}

const lineBasis = ({ nRuns }) => (nRuns > 1 ? `mean of ${nRuns} simulated runs` : "this run only");

/** Say what each point is. Methods that have fewer runs than the others are named. */
function curveBasis(lines) {
  const usual = lines.reduce((most, line) => (line.nRuns > most.nRuns ? line : most));
  const exceptions = lines.filter(({ nRuns }) => nRuns !== usual.nRuns).map((line) => `${line.method.label}: ${lineBasis(line)}`);
  return [lineBasis(usual), ...exceptions].join("; ");
}

export class KnobCurveCard {
  constructor() {
    this.box = sharpCanvas("Error against the lesson's knob", () => this.draw());
    this.title = el("span");
    this.basis = el("p", { class: "aside" });
    this.readings = el("ul");
    this.message = el("p", { class: "message" });
    this.node = el("section", { class: "card knob-curve" },
      el("header", {}, el("h2", {}, term("curve", this.title)), this.basis),
      el("div", { class: "surface" }, this.box.canvas, this.message),
      this.readings,
    );
  }

  /** Show a curve, or null while it is being computed, and mark where these settings are on it. */
  show(curve, values) {
    const value = curve && (values[curve.knob] ?? values[curve.follows]);
    const isCurrent = !curve || belongsToSettings(curve, values);
    if (curve === this.curve && value === this.value && isCurrent === this.isCurrent) return;
    this.curve = curve;
    this.value = value;
    this.isCurrent = isCurrent;
    this.node.classList.toggle("outdated", !isCurrent);
    this.node.classList.toggle("working", !curve);
    this.describe();
    // A dragged slider may move several times in one frame.
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  /** Return a line's error at the knob's present value, or null until that has been computed. */
  errorNow({ errors }) {
    return this.isCurrent ? (errors[this.curve.at.indexOf(this.value)] ?? null) : null;
  }

  describe() {
    const { curve } = this;
    const lines = curve?.lines ?? [];
    setText(this.title, curve ? `Error against ${curve.label.toLowerCase()}` : "Error curve");
    if (!curve) setText(this.message, "Trying other values of the slider…");
    else setText(this.message, lines.length ? "" : "These data give no errors to plot.");
    if (!this.isCurrent) setText(this.basis, "updating…");
    else setText(this.basis, lines.length ? curveBasis(lines) : "");

    // Swatches are slow to draw, so they are kept while a slider moves.
    const methods = JSON.stringify(lines.map(({ method }) => method));
    if (methods !== this.methodsListed) {
      this.methodsListed = methods;
      this.readings.replaceChildren(...lines.map(({ method }) => el("li", {}, swatch(method), method.label, el("b"), "error")));
    }
    this.readings.querySelectorAll("b").forEach((reading, i) => {
      const error = this.errorNow(lines[i]);
      setText(reading, error === null ? "…" : percent(error));
    });
    const lowestPoints = lines.map(({ method, errors }) => {
      const lowest = Math.min(...errors.filter((error) => error !== null));
      return ` ${method.label} is lowest at ${curve.at[errors.indexOf(lowest)]}, with ${percent(lowest)} error.`;
    });
    this.box.canvas.setAttribute("aria-label", `${this.title.textContent}.${lowestPoints.join("")}`);
  }

  draw() {
    this.frame = 0;
    const { width, height } = this.box;
    if (!width || !height) return;
    const context = this.box.begin();
    const { curve, value } = this;
    if (!curve?.lines.length) return;

    const size = parseFloat(getComputedStyle(this.readings).fontSize);
    const frame = { left: 4.2 * size, right: width - 1.3 * size, top: 1.3 * size, bottom: height - 2.7 * size };
    const errors = curve.lines.flatMap((line) => line.errors).filter((error) => error !== null);
    const nErrorSteps = Math.min(Math.max(3, (frame.bottom - frame.top) / (1.3 * size)), MOST_ERROR_STEPS);
    const topError = Math.max(SMALLEST_ERROR_AXIS, ERROR_HEADROOM * Math.max(...errors));
    const errorTicks = roundTicks(0, topError, nErrorSteps).filter((tick) => tick <= topError);
    const axis = knobAxis([...curve.at, value], curve.log, Math.max(2, (frame.right - frame.left) / (3 * size)));
    const x = (at) => frame.left + (frame.right - frame.left) * axis.share(at);
    const y = (error) => frame.bottom - ((frame.bottom - frame.top) * error) / topError;
    this.drawAxes(context, size, frame, { x, y, knobTicks: axis.ticks, errorTicks });

    polyline(context, [[x(value), frame.top - 2], [x(value), frame.bottom]]);
    stroke(context, INK, 1.2);
    const now = `now ${shortNumber(value)}`;
    const halfWidth = 0.3 * size * now.length;
    const nowAt = Math.min(Math.max(x(value), frame.left + halfWidth - size / 2), width - halfWidth - 2);
    label(context, now, nowAt, 0.6 * size, INK, size, "center");

    for (const line of curve.lines) {
      const known = curve.at.map((at, i) => [at, line.errors[i]]).filter(([, error]) => error !== null);
      polyline(context, known.map(([at, error]) => [x(at), y(error)]));
      stroke(context, line.method.colour, size / 5.5, line.method.dashes);
      const error = this.errorNow(line);
      if (error === null) continue;
      context.beginPath();
      context.arc(x(value), y(error), 0.38 * size, 0, 2 * Math.PI);
      stroke(context, "white", 3);
      fill(context, line.method.colour);
    }
  }

  drawAxes(context, size, { left, right, top, bottom }, { x, y, knobTicks, errorTicks }) {
    context.font = `${size}px ${FONT}`;
    context.fillStyle = CURVE_TEXT_COLOUR;
    context.textBaseline = "middle";
    context.textAlign = "right";
    for (const error of errorTicks) {
      polyline(context, [[left, y(error)], [right, y(error)]]);
      stroke(context, error ? CURVE_GRID_COLOUR : CURVE_TEXT_COLOUR, 1);
      context.fillText(percent(error, 0), left - 0.6 * size, y(error));
    }

    context.textAlign = "center";
    let lastLabelEnd = -Infinity;
    for (const tick of knobTicks) {
      polyline(context, [[x(tick), bottom], [x(tick), bottom + 3]]);
      stroke(context, CURVE_TEXT_COLOUR, 1);
      const halfWidth = context.measureText(shortNumber(tick)).width / 2;
      if (x(tick) - halfWidth < lastLabelEnd + size / 3) continue;
      context.fillText(shortNumber(tick), x(tick), bottom + 0.9 * size);
      lastLabelEnd = x(tick) + halfWidth;
    }

    const { label: name, symbol, log } = this.curve;
    // A canvas has no subscripts, so only a plain symbol is added.
    const axisName = `${name}${/^[^_]+$/.test(symbol) ? ` (${symbol})` : ""}${log ? ", log scale" : ""}`;
    const middle = Math.min((left + right) / 2, this.box.width - context.measureText(axisName).width / 2 - 2);
    context.fillStyle = INK;
    context.fillText(axisName, middle, bottom + 2.05 * size, this.box.width - 4);
    context.save();
    context.translate(0.8 * size, (top + bottom) / 2);
    context.rotate(-Math.PI / 2);
    context.fillText("Error", 0, 0);
    context.restore();
  }
}
