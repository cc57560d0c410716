// The last seconds of a stream's channels, with those that need attention flagged.
import { el, setText, sharpCanvas } from "./dom.js";
import { FONT, INK, polyline, stroke } from "./marks.js";

const FAULTY = "#b3261e";
const FAULTS = { missing: "sending NaN", flat: "flat", railing: "railing", mains: "mains hum" };

export class Traces {
  constructor() {
    this.box = sharpCanvas("The last seconds of each chosen channel", () => this.draw());
    this.verdict = el("p", { class: "verdict" });
    this.node = el("div", { class: "traces" }, el("div", { class: "surface" }, this.box.canvas), this.verdict);
  }

  /** `rows` are the chosen channels, each with its `row` in a frame, its `name` and any `fault`. */
  show(rows, { silent, ended, checked }) {
    this.rows = rows;
    const groups = Object.entries(FAULTS).map(([fault, text]) => [text, rows.filter((row) => row.fault === fault).map(({ name }) => name)]);
    const found = groups.filter(([, names]) => names.length).map(([text, names]) => `${text}: ${names.slice(0, 8).join(", ")}${names.length > 8 ? ` and ${names.length - 8} more` : ""}`);
    const text = found.length ? `Check the electrodes. ${found.map((line) => line[0].toUpperCase() + line.slice(1)).join(". ")}.` : "No channel is flat, railing or humming.";
    setText(this.verdict, silent ? "No EEG is coming. Check the amplifier." : checked ? text : "Waiting for EEG…");
    this.verdict.classList.toggle("bad", silent || found.length > 0);
    this.node.hidden = ended;
    this.node.classList.toggle("silent", silent);
  }

  setFrame(frame) {
    this.frame = frame;
    this.pending ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.pending = 0;
    const { width, height } = this.box;
    if (!width || !this.frame || !this.rows?.length) return;
    const { traces, points } = this.frame;
    const context = this.box.begin();
    const rows = this.fitting(Math.max(Math.floor(height / (height > 300 ? 7 : 14)), 1));
    const pitch = height / (rows.length + 0.5);
    const size = Math.min(Math.max(pitch, 8), 12);
    const left = width > 300 ? 6 * size : 3.2 * size;
    Object.assign(context, { font: `${size}px ${FONT}`, textBaseline: "middle" });
    rows.forEach(({ row, name, fault }, i) => {
      const middle = (i + 0.75) * pitch;
      const values = traces.subarray(row * points, (row + 1) * points);
      polyline(context, Array.from(values, (value, k) => [left + ((width - left) * k) / (points - 1), middle - ((value - 128) / 110) * pitch]));
      stroke(context, fault ? FAULTY : INK, 0.8);
      context.fillStyle = fault ? FAULTY : "#5a6472";
      context.fillText(name, 2, middle, left - 6);
    });
  }

  /** Where there is no room for all, those with a fault and those over the hand areas come first. */
  fitting(most) {
    const kept = new Set(this.rows.toSorted((a, b) => urgency(a) - urgency(b)).slice(0, most));
    return this.rows.filter((row) => kept.has(row));
  }
}

const urgency = ({ name, fault }) => (fault ? 0 : ["C3", "Cz", "C4"].includes(name) ? 1 : 2);
