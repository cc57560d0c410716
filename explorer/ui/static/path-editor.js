// Draw your own drift: the path of the classes over a plot, with handles for a mouse, a finger or the keys.
import { el, percent, segmented, setText } from "./dom.js";
import { INK, polyline, stroke } from "./marks.js";

const ROOM = [-6, -3, 6, 5]; // at least this much of the plane is in view
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEYS_HELP = "Arrow keys move it, with Shift further. Page Up and Page Down change its trial. Enter adds a handle, and Delete removes it.";
const AT_REST = [0, 0, 0, 0, 0];

const within = (value, low, high) => Math.min(Math.max(value, low), high);
const movesTogether = ([, u0, v0, u1, v1]) => u0 === u1 && v0 === v1;
const halfway = (first, second) => first.map((value, i) => (value + second[i]) / 2);

/** A handle is [time, across, up, across, up]: a share of the test, and how far each class has moved by then. */
export class Drawing {
  /** Without `host.limits`, as in an exported page, the path is only shown. */
  constructor(host, player) {
    Object.assign(this, { host, player, handles: [], chosen: 0, apart: false, grips: [] });
    this.layer = el("div", { class: "grips", ondblclick: (event) => host.limits && event.target === this.layer && this.addAt(event) });
    this.modes = segmented("Handles move", { together: "Together", apart: "Each class" }, (mode) => {
      this.apart = mode === "apart";
      this.update();
    }, "segmented small");
    this.adder = el("button", { title: "Or double-click the plot", onclick: () => this.add() }, "Add handle");
    this.remover = el("button", { onclick: () => this.remove() }, "Remove");
    this.undoer = el("button", { title: "Ctrl+Z", onclick: () => host.undo() }, "Undo");
    this.when = el("input", { type: "range", min: 0, step: 1, "aria-label": "Trial at which the chosen handle is reached", oninput: () => this.retime(+this.when.value) });
    [this.whenText, this.scores] = [el("span"), el("span", { class: "finals" })];
    const tools = [this.modes, this.adder, this.remover, this.undoer, el("label", {}, this.whenText, this.when)];
    this.tools = el("div", { class: "tools" }, host.limits ? tools : [], this.scores);
  }

  /** While the setting is still the path last drawn here, the scene may lag behind it, and is not taken up. */
  setScene(scene) {
    this.scene = scene;
    if (!this.dragging && (!this.text || this.host.drawn() !== this.text)) {
      this.handles = scene.path.handles.map((handle) => [...handle]);
      if (scene.path.text !== this.taken || this.text) this.apart = !this.handles.every(movesTogether);
      Object.assign(this, { text: null, taken: scene.path.text, chosen: Math.min(this.chosen, this.handles.length - 1) });
    }
    this.frame();
    const finals = scene.methods.filter(({ error }) => error !== undefined);
    this.scores.replaceChildren(
      el("span", {}, "Measured r", el("sub", {}, "chg"), " ", el("b", {}, scene.path.rChg.toFixed(2))),
      finals.length ? "Final error:" : "",
      ...finals.map(({ label, colour, error }) => el("span", { class: "method", style: `--colour: ${colour}` }, label, " ", el("b", {}, percent(error, 0)))),
    );
    this.update();
  }

  /** The axes hold still under a handle that is being dragged. */
  frame() {
    const { backdrop } = this.scene;
    if (!this.dragging) this.bounds = backdrop.bounds.map((edge, i) => (i < 2 ? Math.min : Math.max)(edge, ROOM[i]));
    this.backdrop = { ...backdrop, bounds: this.bounds };
  }

  /** Where a class is at a handle. With no class, the middle of the two. */
  place(handle, c) {
    if (c === undefined) return halfway(this.place(handle, 0), this.place(handle, 1));
    return this.scene.path.start[c].map((start, axis) => start + handle[1 + 2 * c + axis]);
  }

  trialOf(index) {
    return Math.round(this.handles[index][0] * this.scene.nTest);
  }

  choose(index) {
    this.chosen = index;
    this.player.seek(Math.max(this.trialOf(index), Math.min(20, this.scene.nTest)));
    this.update();
  }

  move(index, c, by) {
    const [handle, { farthest }] = [this.handles[index], this.host.limits];
    for (const own of c === undefined ? [0, 1] : [c]) {
      by.forEach((step, axis) => (handle[1 + 2 * own + axis] = within(handle[1 + 2 * own + axis] + step, -farthest, farthest)));
    }
    this.publish();
  }

  retime(trial) {
    const { handles, chosen } = this;
    handles[chosen][0] = within(trial / this.scene.nTest, handles[chosen - 1]?.[0] ?? 0, handles[chosen + 1]?.[0] ?? 1);
    this.choose(chosen);
    this.publish();
  }

  /** After the chosen handle, or before it if it ends the test. */
  add() {
    const { handles, chosen } = this;
    const last = chosen === handles.length - 1;
    if (last && handles[chosen][0] < 1) this.insert(chosen + 1, [1, ...handles[chosen].slice(1)], [1, 1]);
    else this.split(last ? chosen : chosen + 1);
  }

  addAt({ offsetX, offsetY }) {
    const wanted = [this.axes.u(offsetX), this.axes.v(offsetY)];
    const ways = this.handles.map((handle, i) => this.place(halfway(this.handles[i - 1] ?? AT_REST, handle)).map((at, axis) => wanted[axis] - at));
    const lengths = ways.map((way) => Math.hypot(...way));
    const nearest = lengths.indexOf(Math.min(...lengths));
    this.split(nearest, ways[nearest]);
    this.grips.find((grip) => grip.index === this.chosen).focus({ preventScroll: true });
  }

  split(index, by = [0, 0]) {
    this.insert(index, halfway(this.handles[index - 1] ?? AT_REST, this.handles[index]), by);
  }

  insert(index, handle, by) {
    if (this.handles.length >= this.host.limits.mostHandles) return;
    this.handles.splice(index, 0, handle);
    this.choose(index);
    this.move(index, undefined, by);
  }

  remove() {
    if (this.handles.length < 2) return;
    this.handles.splice(this.chosen, 1);
    this.choose(Math.max(this.chosen - 1, 0));
    this.publish();
  }

  /** In the form that Python keeps, so that the setting comes back the same. */
  publish() {
    const rounded = this.handles.map((handle) => handle.map((value, i) => +value.toFixed(i ? 2 : 4)));
    this.text = rounded.map((handle) => handle.slice(0, movesTogether(handle) ? 3 : 5).join(",")).join(" ");
    this.host.change({ drift_path: this.text });
    this.update();
  }

  grip(index, c) {
    const node = el("div", { class: "grip", role: "button", tabindex: 0, title: KEYS_HELP, "data-class": c }, `${index + 1}`);
    let held;
    const pointed = ({ clientX, clientY }) => {
      const { left, top, width, height } = this.layer.getBoundingClientRect();
      return [this.axes.u(within(clientX - left, 8, width - 8)), this.axes.v(within(clientY - top, 8, height - 8))];
    };
    node.addEventListener("focus", () => this.chosen !== index && this.choose(index));
    node.addEventListener("pointerdown", (event) => {
      node.setPointerCapture(event.pointerId);
      [this.dragging, held] = [true, pointed(event)];
      this.choose(index);
    });
    node.addEventListener("pointermove", (event) => {
      if (!held) return;
      const from = held;
      held = pointed(event);
      this.move(index, c, held.map((at, axis) => at - from[axis]));
    });
    node.addEventListener("lostpointercapture", () => {
      [this.dragging, held] = [false, null];
      this.frame();
      this.update();
    });
    node.addEventListener("keydown", (event) => this.key(event, index, c));
    return Object.assign(node, { index, c });
  }

  key(event, index, c) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const stride = Math.ceil(this.scene.nTest / 20);
    const actions = {
      PageUp: () => this.retime(this.trialOf(index) + stride),
      PageDown: () => this.retime(this.trialOf(index) - stride),
      Enter: () => this.add(),
      Delete: () => this.remove(),
      Backspace: () => this.remove(),
    };
    const way = ARROWS[event.key];
    if (!way && !actions[event.key]) return;
    event.preventDefault();
    event.stopPropagation();
    this.choose(index);
    if (way) this.move(index, c, way.map((sign) => sign * (event.shiftKey ? 1 : 0.2)));
    else actions[event.key]();
    this.grips.find((grip) => grip.index === this.chosen && grip.c === c).focus({ preventScroll: true });
  }

  update() {
    this.player.redraw();
    if (!this.host.limits) return;
    const { handles, chosen, apart } = this;
    const classes = apart ? [0, 1] : [undefined];
    if (this.grips.length !== handles.length * classes.length || this.grips[0].c !== classes[0]) {
      this.grips = handles.flatMap((_, index) => classes.map((c) => this.grip(index, c)));
      this.layer.replaceChildren(...this.grips);
    }
    for (const grip of this.grips) {
      const whose = apart ? this.scene.classNames[grip.c] : "both classes";
      grip.setAttribute("aria-label", `Handle ${grip.index + 1} of ${whose}, at trial ${this.trialOf(grip.index)}`);
      grip.setAttribute("aria-pressed", grip.index === chosen);
      grip.style.setProperty("--colour", apart ? this.scene.classColours[grip.c] : INK);
    }
    this.modes.show(apart ? "apart" : "together");
    this.adder.disabled = handles.length >= this.host.limits.mostHandles;
    this.undoer.disabled = !this.host.canUndo();
    this.remover.disabled = handles.length < 2;
    Object.assign(this.when, { max: this.scene.nTest, value: this.trialOf(chosen) });
    this.when.style.setProperty("--filled", handles[chosen][0]);
    setText(this.whenText, `Handle ${chosen + 1} at trial ${this.trialOf(chosen)}`);
  }

  /** The paths, under whatever the plot draws next. A leg that takes no time is dashed. */
  paint({ context, axes, colours }) {
    this.axes = axes;
    const pixels = (handle, c) => this.place(handle, c).map((at, axis) => (axis ? axes.y(at) : axes.x(at)));
    for (const c of this.apart || !this.host.limits ? [0, 1] : [0, 1, undefined]) {
      this.handles.forEach((handle, i) => {
        const before = this.handles[i - 1] ?? AT_REST;
        polyline(context, [pixels(before, c), pixels(handle, c)]);
        stroke(context, `${colours[c] ?? INK}${c === undefined ? "aa" : "55"}`, c === undefined ? 1.5 : 6, before[0] === handle[0] ? [2, 10] : []);
      });
    }
    for (const grip of this.grips) grip.style.translate = pixels(this.handles[grip.index], grip.c).map((at) => `${at}px`).join(" ");
  }
}
