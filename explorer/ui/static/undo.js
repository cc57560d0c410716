// The earlier values of the drawn path, so that neither a slip nor a click on a shape loses a drawing.

const ONE_GESTURE = 700; // milliseconds between edits that are undone together

export class PathHistory {
  constructor() {
    Object.assign(this, { past: [], now: "", editedAt: -Infinity });
  }

  /** Called with the setting whenever it may have changed. A shape's name has no digit, and an edit has. */
  note(path) {
    if (path === this.now) return;
    const edited = /\d/.test(path);
    if (this.now && !(edited && performance.now() - this.editedAt < ONE_GESTURE)) this.past.push(this.now);
    Object.assign(this, { now: path, editedAt: edited ? performance.now() : -Infinity });
  }

  /** The path to go back to. With none left, the present one. */
  back() {
    this.editedAt = -Infinity;
    return (this.now = this.past.pop() ?? this.now);
  }
}
