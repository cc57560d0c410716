// Keeps the earlier values of the drawn path, so that neither a slip nor a click on a shape loses a drawing.

const ONE_GESTURE = 700; // milliseconds between edits that are undone together

export class PathHistory {
  constructor() {
    this.past = [];
    this.current = "";
    this.editedAt = -Infinity;
  }

  /** Take note of the setting. Call this whenever it may have changed. */
  note(path) {
    if (path === this.current) return;
    const isEdit = /\d/.test(path); // an edited path lists coordinates, and a shape's name has no digit
    const continuesGesture = isEdit && performance.now() - this.editedAt < ONE_GESTURE;
    if (this.current && !continuesGesture) this.past.push(this.current);
    this.current = path;
    this.editedAt = isEdit ? performance.now() : -Infinity;
  }

  /** Make the next edit a step of its own, however soon it comes. */
  endGesture() {
    this.editedAt = -Infinity;
  }

  /** Step back, and return the path to show. With no earlier one left, that is the current one. */
  back() {
    this.endGesture();
    this.current = this.past.pop() ?? this.current;
    return this.current;
  }
}
