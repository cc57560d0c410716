// Every mark that the stage draws, in pixels. The plots and the legend both use these.

export const INK = "#1c2430";
export const GREY = "#77808c";
export const FONT = 'Inter, system-ui, "Segoe UI", sans-serif';

export function stroke(context, colour, width, dashes = []) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.setLineDash(dashes);
  context.stroke();
}

export function fill(context, colour) {
  context.fillStyle = colour;
  context.fill();
}

/** Add a class's shape to the path: a circle for the first, a triangle for the second. */
export function shape(context, c, x, y, radius) {
  if (c === 0) {
    context.moveTo(x + radius, y);
    context.arc(x, y, radius, 0, 2 * Math.PI);
  } else {
    context.moveTo(x, y - 1.35 * radius);
    context.lineTo(x + 1.2 * radius, y + 0.75 * radius);
    context.lineTo(x - 1.2 * radius, y + 0.75 * radius);
    context.closePath();
  }
}

export function trialMark(context, c, x, y, radius, colour) {
  context.beginPath();
  shape(context, c, x, y, radius);
  fill(context, colour);
}

export function meanMark(context, c, x, y, radius, colour, hollow = false) {
  context.beginPath();
  shape(context, c, x, y, radius);
  stroke(context, hollow ? colour : INK, 0.62 * radius);
  if (!hollow) stroke(context, "white", 0.36 * radius);
  fill(context, hollow ? "white" : colour);
}

export function mistakeMark(context, x, y, radius) {
  context.beginPath();
  for (const slope of [-1, 1]) {
    context.moveTo(x - radius, y - slope * radius);
    context.lineTo(x + radius, y + slope * radius);
  }
  stroke(context, INK, 0.4 * radius);
}

export function setAsideMark(context, x, y, radius) {
  context.beginPath();
  context.rect(x - radius, y - radius, 2 * radius, 2 * radius);
  stroke(context, "#b3261e", 1.4);
}

export function trueMeanMark(context, x, y, radius) {
  polyline(context, [[x, y - radius], [x + radius, y], [x, y + radius], [x - radius, y]]);
  context.closePath();
  fill(context, "white");
  stroke(context, INK, 1.4);
}

export function polyline(context, ...lines) {
  context.beginPath();
  for (const line of lines) line.forEach(([x, y], i) => context[i ? "lineTo" : "moveTo"](x, y));
}

export function optimumMark(context, lines) {
  polyline(context, ...lines);
  stroke(context, GREY, 1.8, [0.5, 4.5]);
}

/** A path that darkens from its oldest point to its newest. */
export function trailMark(context, points, colour, width) {
  const shades = 8;
  context.lineCap = "butt";
  for (let k = 0; k < shades; k++) {
    const [from, to] = [k, k + 1].map((end) => Math.round((end * (points.length - 1)) / shades));
    context.globalAlpha = 0.18 + (0.82 * k) / (shades - 1);
    polyline(context, points.slice(from, to + 1));
    stroke(context, colour, width);
  }
  context.lineCap = "round";
  context.globalAlpha = 1;
}

/** Start a path along the ellipse of one standard deviation, times `scale`. */
export function ellipse(context, x, y, [uu, uv, vv], scale) {
  const [middle, reach] = [(uu + vv) / 2, Math.hypot((uu - vv) / 2, uv)];
  const [long, short] = [middle + reach, middle - reach].map((variance) => scale * Math.sqrt(Math.max(variance, 0)));
  context.beginPath();
  context.ellipse(x, y, long, short, -Math.atan2(2 * uv, uu - vv) / 2, 0, 2 * Math.PI);
}

export function label(context, text, x, y, colour, size, align = "left") {
  context.font = `600 ${size}px ${FONT}`;
  context.textAlign = align;
  context.textBaseline = "middle";
  context.setLineDash([]);
  context.lineWidth = 4;
  context.strokeStyle = "white";
  context.strokeText(text, x, y);
  context.fillStyle = colour;
  context.fillText(text, x, y);
}

export function mix(first, second, share) {
  const channel = (colour, i) => parseInt(colour.slice(1 + 2 * i, 3 + 2 * i), 16);
  return `rgb(${[0, 1, 2].map((i) => Math.round((1 - share) * channel(first, i) + share * channel(second, i)))})`;
}
