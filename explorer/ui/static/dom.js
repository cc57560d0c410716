// Small helpers for building the page. Strings always become text nodes, never markup.

export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const prefersReducedMotion = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

export function icon(path) {
  const space = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(space, "svg");
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(space, "path")).setAttribute("d", path);
  return svg;
}

/** A row of buttons of which one is pressed. `options` maps each value to its label. */
export function segmented(label, options, choose, style = "segmented") {
  const buttons = Object.entries(options).map(([value, text]) =>
    el("button", { value, onclick: () => choose(value) }, text),
  );
  const node = el("div", { class: style, role: "group", "aria-label": label }, buttons);
  node.show = (current) => buttons.forEach((b) => b.setAttribute("aria-pressed", b.value === current));
  return node;
}

/** Text in which an underscore starts a subscript, as in "N_hi". */
export function withSubscripts(text) {
  return text.split(/(?<=\b[A-Za-z])_([a-z]+)/).map((part, i) => (i % 2 ? el("sub", {}, part) : part));
}

const HALF_UP = 1e-9; // as in percentages.py. Without it 100 * 0.2875 is 28.7499…, which would round down
export const percent = (share, digits = 1) => `${(100 * (share + HALF_UP)).toFixed(digits)}%`;

export function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** The inverse of `encode` in scene.py. Arrays come back flat. */
export function decode(json) {
  return JSON.parse(json || "null", (key, value) => {
    if (value?.u1 !== undefined) return bytesOf(value.u1);
    return value?.f4 === undefined ? value : new Float32Array(bytesOf(value.f4).buffer);
  });
}

/** A canvas that fills its parent at the screen's resolution. `begin` clears it and returns its context. */
export function sharpCanvas(label, resized) {
  const canvas = el("canvas", { role: "img", "aria-label": label });
  const box = { canvas, width: 0, height: 0 };
  const observer = new ResizeObserver(([entry]) => {
    ({ width: box.width, height: box.height } = entry.contentRect);
    resized();
  });
  observer.observe(canvas);
  box.release = () => observer.disconnect();
  box.begin = () => {
    const [width, height] = [box.width, box.height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, box.width, box.height);
    context.lineJoin = context.lineCap = "round";
    return context;
  };
  return box;
}
