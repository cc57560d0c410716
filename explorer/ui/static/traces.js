// Draws the last seconds of a stream's channels, and flags those that need attention.
import { el, setText, sharpCanvas } from "./dom.js";
import { FONT, INK, polyline, stroke } from "./marks.js";

const FAULT_COLOUR = "#b3261e";
const NAME_COLOUR = "#5a6472";
const FAULT_TEXTS = { missing: "Sending NaN", flat: "Flat", railing: "Clipped", mains: "Mains hum" };
const MAX_NAMES_PER_FAULT = 8;
const MOTOR_CHANNELS = ["C3", "Cz", "C4"];
const ZERO_LEVEL = 128; // the byte that stands for zero, as in session_job.py
const LEVELS_PER_ROW = 110; // the byte levels that span one row's height
const LARGE_CANVAS = 300; // pixels. A taller canvas packs its rows closer, and a wider one has more room for names

export class Traces {
  constructor() {
    this.box = sharpCanvas("The last seconds of each chosen channel", () => this.draw());
    this.verdict = el("p", { class: "verdict" });
    this.node = el("div", { class: "traces" }, el("div", { class: "surface" }, this.box.canvas), this.verdict);
  }

  /** `channels` are those to draw, each with its `name`, its `row` in a frame and any `fault`. */
  show(channels, { silent, ended, checked }) {
    this.channels = channels;
    const faults = describeFaults(channels);
    setText(this.verdict, verdictText(faults, silent, checked));
    this.verdict.classList.toggle("bad", silent || faults.length > 0);
    this.node.hidden = ended;
    this.node.classList.toggle("silent", silent);
  }

  /** Take a SignalPicture, and draw it with the browser's next frame. */
  setFrame(frame) {
    this.frame = frame;
    this.drawRequest ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.drawRequest = 0;
    const { width, height } = this.box;
    if (!width || !this.frame || !this.channels?.length) return;
    const { traces, points } = this.frame;
    const minRowHeight = height > LARGE_CANVAS ? 7 : 14;
    const channels = this.mostImportant(Math.max(Math.floor(height / minRowHeight), 1));
    const rowHeight = height / (channels.length + 0.5);
    const fontSize = Math.min(Math.max(rowHeight, 8), 12);
    const nameWidth = (width > LARGE_CANVAS ? 6 : 3.2) * fontSize;

    const context = this.box.begin();
    context.font = `${fontSize}px ${FONT}`;
    context.textBaseline = "middle";
    channels.forEach(({ row, name, fault }, position) => {
      const baseline = (position + 0.75) * rowHeight;
      const levels = traces.subarray(row * points, (row + 1) * points);
      const line = Array.from(levels, (level, index) => [
        nameWidth + ((width - nameWidth) * index) / (points - 1),
        baseline - ((level - ZERO_LEVEL) / LEVELS_PER_ROW) * rowHeight,
      ]);
      polyline(context, line);
      stroke(context, fault ? FAULT_COLOUR : INK, 0.8);
      context.fillStyle = fault ? FAULT_COLOUR : NAME_COLOUR;
      context.fillText(name, 2, baseline, nameWidth - 6);
    });
  }

  /** Return at most `count` channels, in their usual order. */
  mostImportant(count) {
    const kept = new Set(this.channels.toSorted((a, b) => rank(a) - rank(b)).slice(0, count));
    return this.channels.filter((channel) => kept.has(channel));
  }
}

/** Where there is no room for all channels, those with a fault come first, and then those over the motor areas. */
function rank({ name, fault }) {
  if (fault) return 0;
  return MOTOR_CHANNELS.includes(name) ? 1 : 2;
}

/** Return a sentence for each fault that occurs, such as "Flat: Pz, Oz." */
function describeFaults(channels) {
  const sentences = [];
  for (const [fault, text] of Object.entries(FAULT_TEXTS)) {
    const names = channels.filter((channel) => channel.fault === fault).map(({ name }) => name);
    if (names.length === 0) continue;
    const more = names.length > MAX_NAMES_PER_FAULT ? ` and ${names.length - MAX_NAMES_PER_FAULT} more` : "";
    sentences.push(`${text}: ${names.slice(0, MAX_NAMES_PER_FAULT).join(", ")}${more}.`);
  }
  return sentences;
}

function verdictText(faults, silent, checked) {
  if (silent) return "No EEG is coming. Check the amplifier.";
  if (!checked) return "Waiting for EEG…";
  if (faults.length > 0) return `Check the electrodes. ${faults.join(" ")}`;
  return "No channel is flat, clipped or noisy from mains hum.";
}
