// From the scene's arrays to shapes on a canvas.

/** Row `t` of a flat array with `width` columns. Between whole trials it blends the two rows. */
export function rowAt(array, width, t) {
  const last = array.length / width - 1;
  const first = Math.min(Math.floor(t), last);
  const next = Math.min(first + 1, last);
  const blend = t - Math.floor(t);
  return Array.from({ length: width }, (_, i) => (1 - blend) * array[first * width + i] + blend * array[next * width + i]);
}

/** Equal-aspect axes that fit `bounds` in the middle of the canvas. */
export function axesFor([left, bottom, right, top], width, height) {
  const scale = Math.min(width / (right - left), height / (top - bottom));
  const [u0, v0] = [(left + right) / 2, (bottom + top) / 2];
  return {
    width,
    height,
    scale,
    x: (u) => width / 2 + scale * (u - u0),
    y: (v) => height / 2 - scale * (v - v0),
    u: (x) => u0 + (x - width / 2) / scale,
    v: (y) => v0 - (y - height / 2) / scale,
  };
}

/** A function of the plane, from its coefficients of (u², uv, v², u, v, 1). */
export function polynomial([uu, uv, vv, u1, v1, constant]) {
  const field = (u, v) => (uu * u + uv * v + u1) * u + (vv * v + v1) * v + constant;
  field.straight = Math.abs(uu) + Math.abs(uv) + Math.abs(vv) < 1e-9;
  return field;
}

/** The log odds of the optimal classifier. The first two terms are the classes; a third is the outliers. */
export function optimumAt(terms, t) {
  const rows = terms.map((term) => rowAt(term.boundary, 6, t));
  if (terms.length === 2) return polynomial(rows[1].map((value, i) => value - rows[0][i]));
  const [first, second, outliers] = rows.map(polynomial);
  const logSum = (a, b) => Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));
  if (terms[2].sign > 0) return (u, v) => logSum(second(u, v), outliers(u, v)) - first(u, v);
  return (u, v) => second(u, v) - logSum(first(u, v), outliers(u, v));
}

/**
 * Marching squares: the region where `field` is positive, and the lines that bound it.
 * A straight boundary is exact with a single square.
 */
export function contour(field, axes) {
  const n = field.straight ? 1 : 44;
  const xs = Array.from({ length: n + 1 }, (_, i) => (i * axes.width) / n);
  const sample = (y) => xs.map((x) => field(axes.u(x), axes.v(y)));
  const region = new Path2D();
  const segments = [];
  let above = sample(0);
  for (let j = 0; j < n; j++) {
    const [top, bottom] = [(j * axes.height) / n, ((j + 1) * axes.height) / n];
    const below = sample(bottom);
    let runStart = 0;
    for (let i = 0; i <= n; i++) {
      const positive = i < n ? (above[i] > 0) + (above[i + 1] > 0) + (below[i] > 0) + (below[i + 1] > 0) : 0;
      if (positive === 4) continue;
      if (runStart < i) region.rect(xs[runStart], top, xs[i] - xs[runStart], bottom - top);
      runStart = i + 1;
      if (!positive) continue;
      const corners = [
        [xs[i], top, above[i]],
        [xs[i + 1], top, above[i + 1]],
        [xs[i + 1], bottom, below[i + 1]],
        [xs[i], bottom, below[i]],
      ];
      cutSquare(corners, region, segments);
    }
    above = below;
  }
  return { region, lines: chain(segments) };
}

/** Add the positive part of one square to `region`, and its edge to `segments`, always turning the same way. */
function cutSquare(corners, region, segments) {
  const outline = [];
  corners.forEach(([x, y, value], k) => {
    const [nextX, nextY, next] = corners[(k + 1) % 4];
    if (value > 0) outline.push([x, y]);
    const share = value / (value - next);
    if (value > 0 !== next > 0) outline.push([x + share * (nextX - x), y + share * (nextY - y), value > 0]);
  });
  outline.forEach(([x, y, leaves], k) => {
    region[k ? "lineTo" : "moveTo"](x, y);
    if (leaves) segments.push([outline[k], outline[(k + 1) % outline.length]]);
  });
  region.closePath();
}

/** Join segments end to start, so that dashes run along a whole line. */
function chain(segments) {
  const name = ([x, y]) => `${x.toFixed(2)},${y.toFixed(2)}`;
  const from = new Map(segments.map((segment) => [name(segment[0]), segment]));
  const ends = new Set(segments.map((segment) => name(segment[1])));
  const heads = segments.filter((segment) => !ends.has(name(segment[0])));
  const lines = [];
  for (const [start] of [...heads, ...segments]) {
    const line = [start];
    for (let next; (next = from.get(name(line.at(-1)))); from.delete(name(next[0]))) line.push(next[1]);
    if (line.length > 1) lines.push(line);
  }
  return lines;
}

/** Move labels apart, in order, so that each has `gap` pixels between `low` and `high`. Sets `label.at`. */
export function spread(labels, gap, low, high) {
  labels.sort((a, b) => a.wanted - b.wanted);
  labels.forEach((label) => (label.at = label.wanted));
  for (let round = 0; round < 30; round++) {
    for (let i = 1; i < labels.length; i++) {
      const push = Math.max(gap - (labels[i].at - labels[i - 1].at), 0) / 2;
      labels[i].at += push;
      labels[i - 1].at -= push;
    }
  }
  labels.forEach((label, i) => (label.at = Math.max(label.at, i ? labels[i - 1].at + gap : low)));
  for (let i = labels.length - 1; i >= 0; i--) {
    labels[i].at = Math.min(labels[i].at, i === labels.length - 1 ? high : labels[i + 1].at - gap);
  }
}
