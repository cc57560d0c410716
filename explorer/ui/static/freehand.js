// Records a freehand stroke over a plot, by mouse, pen or finger. Taps and double-clicks pass through.
import { el } from "./dom.js";

const POINT_SPACING = 4; // pixels. Closer points are a trembling hand, and would add length to the stroke
const SHORTEST_STROKE = 16; // pixels from where it began. Anything less is a tap
const HOLD_TO_DRAW = 250; // milliseconds that a finger must rest, on a phone, to draw upwards or downwards and not scroll

const pixelsBetween = (first, second) => Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);

export class StrokeRecorder {
  /**
   * Listens on `layer`, but not on its children. `position(event)` returns the point to record. `moved()` is called
   * whenever the stroke must be drawn again, and `finished(points)` when it is complete.
   */
  constructor(layer, { position, moved, finished }) {
    this.layer = layer;
    this.position = position;
    this.moved = moved;
    this.finished = finished;
    this.points = [];
    this.press = null; // the event that began the stroke, until the pointer is lifted
    this.isDrawing = false; // whether the pointer has gone far enough for a stroke
    this.hint = el("p", { class: "draw-hint" },
      el("span", { class: "by-mouse" }, "Drag anywhere to draw your own path"),
      el("span", { class: "by-finger" }, "Hold, then drag to draw your own path"),
    );

    layer.classList.add("drawable");
    layer.addEventListener("pointerdown", (event) => this.begin(event));
    layer.addEventListener("pointermove", (event) => this.extend(event));
    layer.addEventListener("pointerup", (event) => this.finish(event));
    layer.addEventListener("pointercancel", () => this.clear()); // the browser has begun to scroll or zoom
    layer.addEventListener("lostpointercapture", () => this.clear());
    layer.addEventListener("touchmove", (event) => this.keepFromScrolling(event), { passive: false });
    layer.addEventListener("contextmenu", (event) => {
      if (this.press && this.press.pointerType !== "mouse") event.preventDefault(); // a long hold asks for the menu
    });
  }

  begin(event) {
    this.clear(); // a second finger means a pinch
    if (event.target !== this.layer || !event.isPrimary || event.button !== 0) return;
    this.layer.setPointerCapture(event.pointerId);
    this.press = event;
    this.lastRecorded = event;
    this.points = [this.position(event)];
  }

  extend(event) {
    if (event.pointerId !== this.press?.pointerId) return;
    // A busy page gets one event for several moves, and would cut the corners between them.
    const moves = event.getCoalescedEvents?.() ?? [];
    for (const move of moves.length ? moves : [event]) {
      if (pixelsBetween(move, this.lastRecorded) < POINT_SPACING) continue;
      this.lastRecorded = move;
      this.points.push(this.position(move));
      this.isDrawing ||= pixelsBetween(move, this.press) >= SHORTEST_STROKE;
    }
    this.layer.classList.toggle("drawing", this.isDrawing);
    if (this.isDrawing) this.moved();
  }

  finish(event) {
    if (event.pointerId !== this.press?.pointerId) return;
    const { points, isDrawing } = this;
    this.clear();
    if (isDrawing) this.finished([...points, this.position(event)]);
  }

  clear() {
    if (this.isDrawing) this.moved();
    this.press = null;
    this.isDrawing = false;
    this.layer.classList.remove("drawing");
  }

  /** On a phone, the style sheet lets a swipe up or down scroll. A pen, or a finger that rested first, draws instead. */
  keepFromScrolling(event) {
    if (!this.press || !event.cancelable) return;
    const hasRested = event.timeStamp - this.press.timeStamp >= HOLD_TO_DRAW;
    if (hasRested || this.press.pointerType === "pen") event.preventDefault();
  }
}
