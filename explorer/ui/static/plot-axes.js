// Axes with ticks and names for a plot. They read as the backdrop's `axes` say, which is how equations quote points.
import { FONT, GREY, INK, polyline, stroke } from "./marks.js";

// Lengths in units of the text size.
const TICK_SPACING = { across: 4.5, up: 3 }; // at least
const TICK_LENGTH = 0.3;
const NAME_ROOM = 1.5;
const DIGIT_WIDTH = 0.62;
const CLEARANCE = 1.5; // between a point that must be in view and the edge of the plot

const MAX_PLAIN_DECIMALS = 4; // smaller or larger ticks are written with an exponent
const MAX_PLAIN_VALUE = 1e7;
const TICK_DIGITS = 12; // any more would be rounding error
const GRID_COLOUR = "#1c24300f";

/** Return round readings of an axis between two coordinates, about `count` at most, as `{ at, text }`. */
export function axisTicks({ origin, unit }, from, to, count) {
  const [low, high] = [origin + unit * from, origin + unit * to].toSorted((a, b) => a - b);
  const leastStep = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(leastStep));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= leastStep);
  const decimals = -Math.floor(Math.log10(step) + 1e-9);
  const isPlain = decimals <= MAX_PLAIN_DECIMALS && Math.max(-low, high) < MAX_PLAIN_VALUE;
  const ticks = [];
  const first = Math.ceil(low / step);
  // Counting from zero ends even where `first` is so large that adding 1 to it changes nothing.
  for (let i = 0; i <= (high - low) / step && (first + i) * step <= high; i++) {
    const value = (first + i) * step;
    let text = value.toFixed(isPlain ? Math.max(decimals, 0) : 0);
    if (!isPlain && value !== 0) text = Number(value.toPrecision(TICK_DIGITS)).toExponential();
    ticks.push({ at: (value - origin) / unit, text: text.replace(/^-/, "−") });
  }
  return ticks;
}

/** The frame of one plot: the margins that its axes take, and the part of the plane that it shows. */
export class PlotFrame {
  /** Begin the plot so that the backdrop's bounds, and each of `points`, are in view and clear of the margins. */
  begin(plot, scene, backdrop, points, textSize) {
    const { width, height } = plot.box;
    let [left, bottom, right, top] = backdrop.bounds;
    const clearance = CLEARANCE * textSize * Math.max((right - left) / width, (top - bottom) / height);
    for (const [u, v] of points.filter((point) => point.every(Number.isFinite))) {
      left = Math.min(left, u - clearance);
      right = Math.max(right, u + clearance);
      bottom = Math.min(bottom, v - clearance);
      top = Math.max(top, v + clearance);
    }
    const up = backdrop.axes[1];
    const sampleTicks = up ? axisTicks(up, bottom, top, height / (TICK_SPACING.up * textSize)) : [];
    const longestTick = Math.max(2, ...sampleTicks.map(({ text }) => text.length));
    this.textSize = textSize;
    this.leftMargin = up ? (NAME_ROOM + TICK_LENGTH + DIGIT_WIDTH * (longestTick + 1)) * textSize : 0;
    this.bottomMargin = (NAME_ROOM + TICK_LENGTH + 1) * textSize;

    const scale = Math.min((width - this.leftMargin) / (right - left), (height - this.bottomMargin) / (top - bottom));
    const bounds = [left - this.leftMargin / scale, bottom - this.bottomMargin / scale, right, top];
    // A plot keeps its picture of the calibration for as long as it is given the same backdrop.
    if (backdrop !== this.source || bounds.some((edge, i) => edge !== this.backdrop.bounds[i])) {
      this.source = backdrop;
      this.backdrop = { ...backdrop, bounds };
    }
    return scale > 0 && plot.begin(scene, this.backdrop);
  }

  ticks({ axes }) {
    const [across, up] = this.backdrop.axes;
    const acrossCount = axes.width / (TICK_SPACING.across * this.textSize);
    const upCount = axes.height / (TICK_SPACING.up * this.textSize);
    const floor = axes.height - this.bottomMargin;
    // The ticks stop short of the far edges, where their labels would be cut off.
    const inset = this.textSize;
    return {
      floor,
      across: across ? axisTicks(across, axes.u(this.leftMargin), axes.u(axes.width - 2 * inset), acrossCount) : [],
      up: up ? axisTicks(up, axes.v(floor), axes.v(inset / 2), upCount) : [],
    };
  }

  drawGrid(plot) {
    const { context, axes } = plot;
    const { across, up, floor } = this.ticks(plot);
    polyline(
      context,
      ...across.map(({ at }) => [[axes.x(at), 0], [axes.x(at), floor]]),
      ...up.map(({ at }) => [[this.leftMargin, axes.y(at)], [axes.width, axes.y(at)]]),
    );
    stroke(context, GRID_COLOUR, 1);
  }

  /** Draw the margins, over any mark that has strayed into them. */
  drawAxes(plot) {
    const { context, axes } = plot;
    const { leftMargin, textSize } = this;
    const { across, up, floor } = this.ticks(plot);
    const tickLength = TICK_LENGTH * textSize;
    context.fillStyle = "white";
    context.fillRect(0, 0, leftMargin, axes.height);
    context.fillRect(0, floor, axes.width, this.bottomMargin);
    polyline(
      context,
      [[leftMargin, up.length ? 0 : floor], [leftMargin, floor], [axes.width, floor]],
      ...across.map(({ at }) => [[axes.x(at), floor], [axes.x(at), floor + tickLength]]),
      ...up.map(({ at }) => [[leftMargin - tickLength, axes.y(at)], [leftMargin, axes.y(at)]]),
    );
    stroke(context, GREY, 1);

    context.fillStyle = INK;
    context.font = `${0.92 * textSize}px ${FONT}`;
    context.textBaseline = "middle";
    context.textAlign = "right";
    for (const { at, text } of up) context.fillText(text, leftMargin - 1.6 * tickLength, axes.y(at));
    context.textAlign = "center";
    for (const { at, text } of across) context.fillText(text, axes.x(at), floor + tickLength + 0.65 * textSize);

    const [acrossName, upName] = this.backdrop.axes.map(({ name }) => name);
    const nameOffset = 0.75 * textSize;
    context.font = `600 ${0.92 * textSize}px ${FONT}`;
    context.fillText(acrossName ?? "", (leftMargin + axes.width) / 2, axes.height - nameOffset, axes.width - leftMargin);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(upName ?? "", -floor / 2, nameOffset + 1, floor);
    context.restore();
  }
}
