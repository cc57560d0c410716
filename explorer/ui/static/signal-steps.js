// Draws the Signal layout: the current trial at each step from EEG to a dot, in five small cards and on the plot.
//
// `scene.walk` is a SignalSteps, which plotting/scene_types.py documents. Throughout, `trial` counts from 0, and a
// `surface` is { context, width, height, fontSize }, in CSS pixels.
import { el, setText, sharpCanvas } from "./dom.js";
import { contour, polynomial, rowAt } from "./geometry.js";
import { FONT, GREY, INK, fill, label, mix, polyline, shape, stroke, trialMark } from "./marks.js";

const QUIETER_COLOUR = "#6a2c91";
const USUAL_POWER_COLOUR = "#eef0f3";
const LOUDER_COLOUR = "#1b7a4b";
const SMALL_PRINT_COLOUR = "#5a6472";
const FAINT_LINE_COLOUR = "#c3c8cf";
const FULL_COLOUR_DB = 4; // an electrode whose power is this far from usual has the full colour
const AMPLITUDES_PER_ROW = 8; // a row of signal is this many usual amplitudes high
const MAX_ROW_AMPLITUDE = 2.2; // in usual amplitudes. A louder row is divided by a whole number

const directionColour = (dB) => (dB < 0 ? QUIETER_COLOUR : LOUDER_COLOUR);
const powerColour = (dB) => mix(USUAL_POWER_COLOUR, directionColour(dB), Math.min(Math.abs(dB) / FULL_COLOUR_DB, 1));
const channelDecibels = (steps, trial, channel) => steps.levels[trial * steps.electrodes.length + channel];
const withMinusSign = (text) => text.replace("-", "−");
const featureText = (value) => withMinusSign(value.toFixed(2));

function smallPrint(context, text, x, y, fontSize, align = "left") {
  Object.assign(context, { font: `${fontSize}px ${FONT}`, fillStyle: SMALL_PRINT_COLOUR, textAlign: align, textBaseline: "middle" });
  context.fillText(text, x, y);
}

function centredMessage({ context, width, height, fontSize }, text) {
  smallPrint(context, text, width / 2, height / 2, fontSize, "center");
}

/** Step 1: the head from above, with each electrode coloured by its power. Those of the next steps are named. */
function drawElectrodes(surface, { walk: steps }, trial) {
  const { context, width, height, fontSize } = surface;
  const electrodes = steps.electrodes.map((position, channel) => ({ position, channel })).filter(({ position }) => position);
  if (!electrodes.length) {
    centredMessage(surface, "Electrode positions are unknown.");
    return;
  }
  const outermost = Math.max(1, ...electrodes.map(({ position }) => Math.hypot(...position)));
  const headRadius = Math.max(Math.min(width / 2.3, (height - 2 * fontSize) / 2.2) / outermost, 1);
  const toPixels = ([x, y]) => [width / 2 + headRadius * x, height / 2 - 0.5 * fontSize - headRadius * y];
  drawHeadOutline(context, toPixels, headRadius);

  const dotRadius = headRadius * Math.min(0.1, 0.6 / Math.sqrt(electrodes.length));
  for (const { position, channel } of electrodes) {
    trialMark(context, 0, ...toPixels(position), dotRadius, powerColour(channelDecibels(steps, trial, channel)));
    if (steps.shown.includes(channel)) stroke(context, INK, 1.8);
    else stroke(context, FAINT_LINE_COLOUR, 0.8);
  }
  steps.shown.forEach((channel, row) => {
    if (!steps.electrodes[channel]) return;
    const [x, y] = toPixels(steps.electrodes[channel]);
    const side = row < 2 ? -1 : 1; // the first two names go above their dots, and the third below
    label(context, steps.names[row], x, y + side * (dotRadius + 0.55 * fontSize), INK, fontSize, "center");
  });
  drawPowerLegend(surface);
}

function drawHeadOutline(context, toPixels, radius) {
  context.beginPath();
  for (const ear of [[-1, 0], [1, 0]]) shape(context, 0, ...toPixels(ear), 0.1 * radius);
  stroke(context, GREY, 1.3);
  const nose = [[-0.13, 0.98], [0, 1.12], [0.13, 0.98]];
  polyline(context, nose.map(toPixels));
  stroke(context, GREY, 1.3);
  context.beginPath();
  shape(context, 0, ...toPixels([0, 0]), radius);
  fill(context, "white");
  stroke(context, GREY, 1.3);
}

function drawPowerLegend({ context, width, height, fontSize }) {
  const y = height - 0.9 * fontSize;
  for (let i = -2; i <= 2; i++) {
    trialMark(context, 0, width / 2 + 0.9 * fontSize * i, y, 0.4 * fontSize, powerColour((i * FULL_COLOUR_DB) / 2));
  }
  smallPrint(context, "weaker", width / 2 - 2.6 * fontSize, y, fontSize, "right");
  smallPrint(context, "stronger", width / 2 + 2.6 * fontSize, y, fontSize);
}

/**
 * Draws rows of signal on one time axis. The time before the window in which power is measured is shaded.
 * Each row has a name on the left, and may have a note, { text, colour }, on the right.
 */
function drawWaveforms(surface, { walk: steps, nTest }, trial, waveforms, names, notes = []) {
  const { context, width, height, fontSize } = surface;
  const left = 0.5 * fontSize;
  const right = width - 0.5 * fontSize;
  const bottom = height - 1.5 * fontSize;
  const rowHeight = bottom / waveforms.length;
  const xAt = (shareOfTrial) => left + shareOfTrial * (right - left);
  context.fillStyle = "#f1f3f6";
  context.fillRect(left, 0, xAt(steps.window[0]) - left, bottom);

  const divisors = waveforms.map(({ typical }) => Math.max(Math.ceil(typical / MAX_ROW_AMPLITUDE), 1));
  waveforms.forEach(({ samples, step }, row) => {
    const nSamples = samples.length / nTest;
    const baseline = rowHeight * (row + 0.56);
    context.beginPath();
    for (let i = 0; i < nSamples; i++) {
      const amplitude = (samples[trial * nSamples + i] - 128) * step;
      const y = baseline - (amplitude * rowHeight) / AMPLITUDES_PER_ROW / divisors[row];
      context.lineTo(xAt(i / nSamples), Math.min(y, bottom));
    }
    stroke(context, INK, 0.8);
  });
  names.forEach((name, row) => {
    const y = rowHeight * row + 0.6 * fontSize;
    label(context, divisors[row] > 1 ? `${name} (÷${divisors[row]})` : name, left + 2, y, INK, fontSize);
    if (notes[row]) label(context, notes[row].text, right, y, notes[row].colour, fontSize, "right");
  });
  drawTimeAxis(surface, steps, xAt, right, bottom);
}

function drawTimeAxis({ context, height, fontSize }, steps, xAt, right, bottom) {
  const y = height - 0.7 * fontSize;
  if (steps.cue) {
    polyline(context, [[xAt(steps.cue), 0], [xAt(steps.cue), bottom + 2]]);
    stroke(context, GREY, 1, [3, 3]);
    smallPrint(context, "cue", xAt(steps.cue), y, fontSize, "center");
    const [windowStart] = steps.window;
    const hasRoom = xAt(1) - xAt(windowStart) > 14 * fontSize;
    if (hasRoom) smallPrint(context, "power measured here", xAt((windowStart + 1) / 2) - fontSize, y, fontSize, "center");
  } else {
    smallPrint(context, "the trial's window", xAt(0), y, fontSize);
  }
  const secondsAtEnd = steps.seconds * (1 - (steps.cue ?? 0));
  smallPrint(context, `${Number(secondsAtEnd.toFixed(1))} s`, right, y, fontSize, "right");
}

/** Step 2: the shown channels as they were recorded. */
function drawRawChannels(surface, scene, trial) {
  drawWaveforms(surface, scene, trial, scene.walk.raw, scene.walk.names);
}

/** Step 3: the same channels after the band-pass, each with its power. */
function drawBandPassed(surface, scene, trial) {
  const steps = scene.walk;
  const notes = steps.shown.map((channel) => {
    const dB = channelDecibels(steps, trial, channel);
    return { text: `${(10 ** (dB / 10)).toFixed(1)} × usual power`, colour: directionColour(dB) };
  });
  drawWaveforms(surface, scene, trial, steps.filtered, steps.names, notes);
}

/** Step 4: the outputs of the spatial filters. Python puts the one that is stronger for the second class first. */
function drawFilterOutputs(surface, scene, trial) {
  const [firstClass, secondClass] = scene.classNames;
  drawWaveforms(surface, scene, trial, scene.walk.outputs, [`Filter 1: stronger for “${secondClass}”`, `Filter 2: stronger for “${firstClass}”`]);
}

/** Step 5: each filter's log power as a mark on a number line, over those of the calibration trials. */
function drawLogPowers({ context, width, height, fontSize }, { backdrop, classColours }, trial) {
  const { bounds, calibration, calibrationClasses, test } = backdrop;
  const low = Math.min(bounds[0], bounds[1]);
  const high = Math.max(bounds[2], bounds[3]);
  const xAt = (value) => fontSize + (width - 2 * fontSize) * Math.min(Math.max((value - low) / (high - low), 0), 1);
  const markReach = Math.min(height / 14, fontSize); // how far the trial's mark reaches above and below the line
  const tickStep = Math.ceil((high - low) / 6);

  ["x axis", "y axis"].forEach((direction, axis) => {
    const y = (height / 2) * (axis + 0.56);
    polyline(context, [[xAt(low), y], [xAt(high), y]]);
    stroke(context, FAINT_LINE_COLOUR, 1);
    if (height > 11 * fontSize) {
      for (let tick = Math.ceil(low); tick <= high; tick += tickStep) {
        smallPrint(context, withMinusSign(`${tick}`), xAt(tick), y + markReach + 0.7 * fontSize, 0.9 * fontSize, "center");
      }
    }

    context.globalAlpha = 0.3;
    calibrationClasses.forEach((c, i) => {
      trialMark(context, c, xAt(calibration[2 * i + axis]), y + (c - 0.5) * markReach, 0.22 * fontSize, classColours[c]);
    });
    context.globalAlpha = 1;

    const logPower = test[2 * trial + axis];
    polyline(context, [[xAt(logPower), y - markReach], [xAt(logPower), y + markReach]]);
    stroke(context, INK, 3);
    const working = width > 21 * fontSize ? `Filter ${axis + 1}: log(${Math.exp(logPower).toFixed(2)}) = ` : "";
    label(context, `${working}${featureText(logPower)} on the ${direction}`, fontSize, y - markReach - 0.9 * fontSize, INK, fontSize);
  });
}

function describeTrial({ classNames, backdrop }, trial) {
  if (!backdrop.testClasses) return `trial ${trial + 1}`;
  return `trial ${trial + 1}: “${classNames[backdrop.testClasses[trial]]}”`;
}

// `paint(surface, scene, trial)` draws a card, and `describe(scene, trial)` returns the words beside its title.
const SIGNAL_CARDS = [
  { title: "Electrodes", paint: drawElectrodes, describe: describeTrial },
  { title: "Raw EEG", paint: drawRawChannels, describe: ({ walk }) => `${walk.names.length} of ${walk.electrodes.length} channels` },
  { title: "Filtered", paint: drawBandPassed, describe: ({ walk }) => `only ${walk.band.join("–")} Hz is kept` },
  { title: "Two spatial filters", paint: drawFilterOutputs, describe: () => "mixes of all channels" },
  { title: "Log power", paint: drawLogPowers, describe: () => "small dots: calibration trials" },
];

/** The five cards of the Signal layout, in `parts`. `t` is the playhead: the number of test trials played so far. */
export class Walk {
  constructor(redraw) {
    this.parts = SIGNAL_CARDS.map(({ title, paint, describe }, i) => {
      const box = sharpCanvas(`Step ${i + 1}: ${title.toLowerCase()}`, redraw);
      const summary = el("span", { class: "summary" });
      const node = el("section", { class: "card panel walk" },
        el("header", {}, el("h2", {}, `${i + 1}. ${title}`), summary),
        el("div", { class: "surface" }, box.canvas),
      );
      return { box, summary, node, paint, describe };
    });
  }

  draw(scene, t, fontSize) {
    const trial = Math.floor(t) - 1;
    for (const { box, summary, paint, describe } of this.parts) {
      setText(summary, trial < 0 ? "" : describe(scene, trial));
      if (!box.width || !box.height) continue;
      const surface = { context: box.begin(), width: box.width, height: box.height, fontSize };
      if (trial < 0) centredMessage(surface, "Step to the first trial.");
      else paint(surface, scene, trial);
    }
  }

  /** Step 6: draws only the dots and the boundary on the plot. The trial's dot is ringed, and joined to its two numbers. */
  land(plot, method, t, fontSize) {
    const { context, axes, backdrop } = plot;
    const boundary = contour(polynomial(rowAt(method.boundary, 6, t)), axes);
    plot.tint(boundary.region);
    plot.ground(t);
    plot.recentTrials(t, method);
    plot.boundary(method, boundary.lines);
    if (t < 1) return;

    const trial = Math.floor(t) - 1;
    const [x, y] = plot.trial(trial);
    polyline(context, [[0, y], [x, y], [x, axes.height]]);
    stroke(context, INK, 1, [3, 3]);
    context.beginPath();
    shape(context, 0, x, y, 2.8 * plot.size);
    stroke(context, INK, 2);
    label(context, featureText(backdrop.test[2 * trial]), x + 4, axes.height - 0.7 * fontSize, INK, fontSize);
    label(context, featureText(backdrop.test[2 * trial + 1]), 3, y - 0.7 * fontSize, INK, fontSize);
  }
}
