// Lets the user draw a drift: the path of the classes over a plot, freehand or with handles for a mouse, a finger or
// the keys.
//
// A handle is [time, across, up, across, up]: a share of the test, and how far each of the two classes has moved by
// then. A grip is an element that moves a handle. It moves one class, `c`, or both if `c` is BOTH_CLASSES.
import { el, percent, segmented, setText } from "./dom.js";
import { StrokeRecorder } from "./freehand.js";
import { INK, polyline, stroke } from "./marks.js";
import { handlesOfStroke } from "./stroke-path.js";
import { explained } from "./terms.js";

const BOTH_CLASSES = undefined;
const START_HANDLE = [0, 0, 0, 0, 0]; // every path starts here, where nothing has moved
const SMALLEST_VIEW = [-6, -3, 6, 5]; // left, bottom, right and top, so that there is room to draw
const EARLIEST_TRIAL_SHOWN = 20; // choosing a handle moves the playhead to its trial, but no earlier than this
const DRAG_MARGIN = 8; // pixels at the plot's edge that a drag cannot enter
const REPLACED_PATH_OPACITY = 0.3; // while a stroke is being drawn
const ARROW_DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ARROW_STEP = 0.2; // in the plane's units
const SHIFT_ARROW_STEP = 1;
const PAGE_STEPS_IN_TEST = 20; // this many presses of Page Up cross the whole test
const GRIP_HELP = "Arrow keys move it, with Shift further. Page Up and Page Down change its trial. Enter adds a handle, and Delete removes it.";

const clampBetween = (value, low, high) => Math.min(Math.max(value, low), high);
const movesTogether = ([, across0, up0, across1, up1]) => across0 === across1 && up0 === up1;
const halfway = (first, second) => first.map((value, i) => (value + second[i]) / 2);

/** Returns where in a handle a class's offset along an axis is. Axis 0 is across, and axis 1 is up. */
const offsetIndex = (c, axis) => 1 + 2 * c + axis;

/** Returns handles as the `drift_path` setting, in the form that Python keeps, so that it comes back the same. */
function pathText(handles) {
  const words = handles.map(([time, ...offsets]) => {
    const rounded = [Number(time.toFixed(4)), ...offsets.map((offset) => Number(offset.toFixed(2)))];
    return (movesTogether(rounded) ? rounded.slice(0, 3) : rounded).join(",");
  });
  return words.join(" ");
}

/** The path editor. The stage puts `tools` above the plot and `layer` over it, and draws the plot on `backdrop`. */
export class Drawing {
  /** Without `host.limits`, as in an exported page, the path is only shown. */
  constructor(host, player) {
    this.host = host;
    this.player = player;
    this.editable = Boolean(host.limits);
    this.handles = [];
    this.grips = [];
    this.chosenIndex = 0;
    this.gripPerClass = false;
    this.dragging = false;
    this.sentText = null; // the path last edited here, for as long as it is the setting
    this.adoptedText = null; // the path last taken from a scene

    this.layer = el("div", { class: "grips" });
    this.layer.addEventListener("dblclick", (event) => {
      if (this.editable && event.target === this.layer) this.addHandleAt(event);
    });
    this.tools = this.buildTools();
    if (this.editable) {
      this.recorder = new StrokeRecorder(this.layer, {
        position: (event) => this.pointerPosition(event),
        moved: () => this.player.redraw(),
        finished: (points) => this.followStroke(points),
      });
    }
  }

  buildTools() {
    const chooseMode = (mode) => {
      this.gripPerClass = mode === "apart";
      this.update();
    };
    this.modeButtons = segmented("Handles move", { together: "Together", apart: "Each class" }, chooseMode, "segmented small");
    explained("each-class", this.modeButtons);
    this.addButton = explained("add-handle", el("button", { onclick: () => this.addHandle() }, "Add handle"));
    this.removeButton = explained("remove-handle", el("button", { onclick: () => this.removeHandle() }, "Remove"));
    this.undoButton = explained("undo-path", el("button", { onclick: () => this.host.undo() }, "Undo"));
    this.trialSlider = el("input", {
      type: "range",
      "data-help": "path-handle",
      min: 0,
      step: 1,
      "aria-label": "Trial at which the chosen handle is reached",
      oninput: () => this.setChosenTrial(Number(this.trialSlider.value)),
    });
    this.trialCaption = el("span");
    this.scores = el("span", { class: "finals" });
    const trialControl = el("label", {}, this.trialCaption, this.trialSlider);
    const editingTools = [this.modeButtons, this.addButton, this.removeButton, this.undoButton, trialControl];
    return el("div", { class: "tools" }, this.editable ? editingTools : [], this.scores);
  }

  setScene(scene) {
    this.scene = scene;
    // While the setting is the path last edited here, the scene may lag behind it, and must not undo the edit.
    const showsOwnEdit = this.sentText && this.host.drawn() === this.sentText;
    if (!this.dragging && !showsOwnEdit) this.adoptPath(scene.path);
    this.updateBackdrop();
    this.showScores();
    this.update();
  }

  adoptPath(path) {
    this.handles = path.handles.map((handle) => [...handle]);
    // The mode that the user chose is kept for as long as the path stays the same.
    if (path.text !== this.adoptedText || this.sentText) this.gripPerClass = !this.handles.every(movesTogether);
    this.sentText = null;
    this.adoptedText = path.text;
    this.chosenIndex = Math.min(this.chosenIndex, this.handles.length - 1);
  }

  /** Widens the scene's bounds to the smallest view. The axes hold still while a handle is dragged or a stroke drawn. */
  updateBackdrop() {
    const { backdrop } = this.scene;
    if (!this.dragging && !this.recorder?.isDrawing) {
      this.bounds = backdrop.bounds.map((edge, i) => (i < 2 ? Math.min(edge, SMALLEST_VIEW[i]) : Math.max(edge, SMALLEST_VIEW[i])));
    }
    this.backdrop = { ...backdrop, bounds: this.bounds };
  }

  showScores() {
    const { methods, path } = this.scene;
    const scored = methods.filter(({ error }) => error !== undefined);
    this.scores.replaceChildren(
      el("span", {}, "Measured r", el("sub", {}, "chg"), " ", el("b", {}, path.rChg.toFixed(2))),
      scored.length ? "Final error:" : "",
      ...scored.map(({ label, colour, error }) => el("span", { class: "method", style: `--colour: ${colour}` }, label, " ", el("b", {}, percent(error, 0)))),
    );
  }

  /** Returns where in the plane a class is at a handle, or for both classes the point between them. */
  position(handle, c) {
    if (c === BOTH_CLASSES) return halfway(this.position(handle, 0), this.position(handle, 1));
    return this.scene.path.start[c].map((start, axis) => start + handle[offsetIndex(c, axis)]);
  }

  handleBefore(index) {
    return this.handles[index - 1] ?? START_HANDLE;
  }

  trialOf(index) {
    return Math.round(this.handles[index][0] * this.scene.nTest);
  }

  choose(index) {
    this.chosenIndex = index;
    this.player.seek(Math.max(this.trialOf(index), Math.min(EARLIEST_TRIAL_SHOWN, this.scene.nTest)));
    this.update();
  }

  /** Moves one class at a handle, or both, by `shift`, which is [across, up]. */
  moveHandle(index, c, shift) {
    const handle = this.handles[index];
    const { farthest } = this.host.limits;
    for (const movedClass of c === BOTH_CLASSES ? [0, 1] : [c]) {
      for (const axis of [0, 1]) {
        const i = offsetIndex(movedClass, axis);
        handle[i] = clampBetween(handle[i] + shift[axis], -farthest, farthest);
      }
    }
    this.sendPath();
  }

  /** Moves the chosen handle in time. It cannot pass its neighbours. */
  setChosenTrial(trial) {
    const { handles, chosenIndex } = this;
    const earliest = this.handleBefore(chosenIndex)[0];
    const latest = handles[chosenIndex + 1]?.[0] ?? 1;
    handles[chosenIndex][0] = clampBetween(trial / this.scene.nTest, earliest, latest);
    this.choose(chosenIndex);
    this.sendPath();
  }

  /** Adds a handle after the chosen one, or before it if that one ends the test. */
  addHandle() {
    const { handles, chosenIndex } = this;
    const [time, ...offsets] = handles[chosenIndex];
    if (chosenIndex < handles.length - 1) this.splitLeg(chosenIndex + 1);
    else if (time < 1) this.insertHandle(chosenIndex + 1, [1, ...offsets], [1, 1]); // shifted, so both can be seen
    else this.splitLeg(chosenIndex);
  }

  /** Adds a handle where the user double-clicked, in the leg of the path whose middle is nearest. */
  addHandleAt({ offsetX, offsetY }) {
    const clicked = [this.axes.u(offsetX), this.axes.v(offsetY)];
    const shifts = this.handles.map((handle, index) => {
      const middle = this.position(halfway(this.handleBefore(index), handle), BOTH_CLASSES);
      return [clicked[0] - middle[0], clicked[1] - middle[1]];
    });
    const distances = shifts.map((shift) => Math.hypot(...shift));
    const nearest = distances.indexOf(Math.min(...distances));
    this.splitLeg(nearest, shifts[nearest]);
    this.grips.find((grip) => grip.index === this.chosenIndex).focus({ preventScroll: true });
  }

  /** Adds a handle halfway along the leg that ends at handle `index`, and moves it by `shift`. */
  splitLeg(index, shift = [0, 0]) {
    this.insertHandle(index, halfway(this.handleBefore(index), this.handles[index]), shift);
  }

  insertHandle(index, handle, shift) {
    if (this.handles.length >= this.host.limits.mostHandles) return;
    this.handles.splice(index, 0, handle);
    this.choose(index);
    this.moveHandle(index, BOTH_CLASSES, shift);
  }

  removeHandle() {
    if (this.handles.length < 2) return;
    this.handles.splice(this.chosenIndex, 1);
    this.choose(Math.max(this.chosenIndex - 1, 0));
    this.sendPath();
  }

  /** Returns the class that a stroke from this point moves. If each has its own handles, it is the one that starts nearer. */
  classOfStroke([u, v]) {
    if (!this.gripPerClass) return BOTH_CLASSES;
    const [first, second] = this.scene.path.start.map((start) => Math.hypot(start[0] - u, start[1] - v));
    return first <= second ? 0 : 1;
  }

  /** Makes a freehand stroke the path, and plays it. The stroke is a list of points in the plane. */
  followStroke(points) {
    const c = this.classOfStroke(points[0]);
    const [startU, startV] = this.position(START_HANDLE, c);
    const { farthest, mostHandles } = this.host.limits;
    const offsets = points.map(([u, v]) => [u - startU, v - startV].map((offset) => clampBetween(offset, -farthest, farthest)));
    const handles = handlesOfStroke(offsets, { c, earlier: this.handles, mostHandles, pixel: 1 / this.axes.scale });
    if (!handles) return;
    this.handles = handles;
    this.chosenIndex = handles.length - 1;
    // One Undo takes back the stroke, and no edit from just before or after it.
    this.host.endGesture();
    this.sendPath();
    this.host.endGesture();
    this.player.restart();
  }

  sendPath() {
    this.sentText = pathText(this.handles);
    this.host.change({ drift_path: this.sentText });
    this.update();
  }

  /** Returns the point of the plane that is under the pointer. */
  pointerPosition({ clientX, clientY }) {
    const { left, top, width, height } = this.layer.getBoundingClientRect();
    const x = clampBetween(clientX - left, DRAG_MARGIN, width - DRAG_MARGIN);
    const y = clampBetween(clientY - top, DRAG_MARGIN, height - DRAG_MARGIN);
    return [this.axes.u(x), this.axes.v(y)];
  }

  buildGrip(index, c) {
    const grip = el("div", { class: "grip", role: "button", tabindex: 0, title: GRIP_HELP, "data-class": c }, `${index + 1}`);
    let lastPointer = null; // only while this grip is being dragged
    grip.addEventListener("focus", () => {
      if (this.chosenIndex !== index) this.choose(index);
    });
    grip.addEventListener("pointerdown", (event) => {
      grip.setPointerCapture(event.pointerId);
      this.dragging = true;
      lastPointer = this.pointerPosition(event);
      this.choose(index);
    });
    grip.addEventListener("pointermove", (event) => {
      if (!lastPointer) return;
      const pointer = this.pointerPosition(event);
      const shift = [pointer[0] - lastPointer[0], pointer[1] - lastPointer[1]];
      lastPointer = pointer;
      this.moveHandle(index, c, shift);
    });
    grip.addEventListener("lostpointercapture", () => {
      this.dragging = false;
      lastPointer = null;
      this.updateBackdrop();
      this.update();
    });
    grip.addEventListener("keydown", (event) => this.onGripKey(event, index, c));
    return Object.assign(grip, { index, c });
  }

  onGripKey(event, index, c) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const trialStep = Math.ceil(this.scene.nTest / PAGE_STEPS_IN_TEST);
    const action = {
      PageUp: () => this.setChosenTrial(this.trialOf(index) + trialStep),
      PageDown: () => this.setChosenTrial(this.trialOf(index) - trialStep),
      Enter: () => this.addHandle(),
      Delete: () => this.removeHandle(),
      Backspace: () => this.removeHandle(),
    }[event.key];
    const direction = ARROW_DIRECTIONS[event.key];
    if (!direction && !action) return;
    event.preventDefault();
    event.stopPropagation();
    this.choose(index);
    if (direction) {
      const step = event.shiftKey ? SHIFT_ARROW_STEP : ARROW_STEP;
      this.moveHandle(index, c, direction.map((sign) => sign * step));
    } else {
      action();
    }
    // Adding or removing a handle rebuilds the grips, which loses the focus.
    this.grips.find((grip) => grip.index === this.chosenIndex && grip.c === c).focus({ preventScroll: true });
  }

  update() {
    this.player.redraw();
    if (!this.editable) return;
    this.updateGrips();
    this.updateTools();
  }

  updateGrips() {
    const { handles, gripPerClass, scene } = this;
    const classes = gripPerClass ? [0, 1] : [BOTH_CLASSES];
    // The elements are kept where possible, since replacing one would end its drag.
    if (this.grips.length !== handles.length * classes.length || this.grips[0].c !== classes[0]) {
      this.grips = handles.flatMap((_, index) => classes.map((c) => this.buildGrip(index, c)));
      this.layer.replaceChildren(this.recorder.hint, ...this.grips);
    }
    for (const grip of this.grips) {
      const owner = gripPerClass ? scene.classNames[grip.c] : "both classes";
      grip.setAttribute("aria-label", `Handle ${grip.index + 1} of ${owner}, at trial ${this.trialOf(grip.index)}`);
      grip.setAttribute("aria-pressed", grip.index === this.chosenIndex);
      grip.style.setProperty("--colour", gripPerClass ? scene.classColours[grip.c] : INK);
    }
  }

  updateTools() {
    const { handles, chosenIndex } = this;
    this.modeButtons.show(this.gripPerClass ? "apart" : "together");
    this.addButton.disabled = handles.length >= this.host.limits.mostHandles;
    this.removeButton.disabled = handles.length < 2;
    this.undoButton.disabled = !this.host.canUndo();
    this.trialSlider.max = this.scene.nTest;
    this.trialSlider.value = this.trialOf(chosenIndex);
    this.trialSlider.style.setProperty("--filled", handles[chosenIndex][0]);
    setText(this.trialCaption, `Handle ${chosenIndex + 1} at trial ${this.trialOf(chosenIndex)}`);
  }

  /** Draws the paths, under whatever the plot draws next, and moves the grips onto them. */
  paint({ context, axes, colours }) {
    this.axes = axes;
    const isDrawing = this.recorder?.isDrawing;
    context.globalAlpha = isDrawing ? REPLACED_PATH_OPACITY : 1;
    for (const c of [0, 1]) this.paintPath(context, c, `${colours[c]}55`, 6);
    if (this.editable && !this.gripPerClass) this.paintPath(context, BOTH_CLASSES, `${INK}aa`, 1.5);
    context.globalAlpha = 1;
    if (isDrawing) this.paintStroke(context, colours);
    for (const grip of this.grips) {
      const [x, y] = this.pixelPosition(this.handles[grip.index], grip.c);
      grip.style.translate = `${x}px ${y}px`;
    }
  }

  /** Draws the stroke so far, and dotted, the way that the classes will take to where it begins. */
  paintStroke(context, colours) {
    const { points } = this.recorder;
    const c = this.classOfStroke(points[0]);
    const colour = c === BOTH_CLASSES ? INK : colours[c];
    const pixels = points.map(([u, v]) => [this.axes.x(u), this.axes.y(v)]);
    polyline(context, [this.pixelPosition(START_HANDLE, c), pixels[0]]);
    stroke(context, colour, 2, [1, 6]);
    polyline(context, pixels);
    stroke(context, colour, 4);
  }

  /** A leg that takes no time is a jump, and is dashed. */
  paintPath(context, c, colour, width) {
    this.handles.forEach((handle, index) => {
      const before = this.handleBefore(index);
      polyline(context, [this.pixelPosition(before, c), this.pixelPosition(handle, c)]);
      stroke(context, colour, width, before[0] === handle[0] ? [2, 10] : []);
    });
  }

  pixelPosition(handle, c) {
    const [u, v] = this.position(handle, c);
    return [this.axes.x(u), this.axes.y(v)];
  }
}
