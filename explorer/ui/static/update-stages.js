// The stages of one update, in words. What the scene shows is worded here; Python's step adds each method's working.
import { polynomial, rowAt } from "./geometry.js";

/** Each stage's title, and what it is in general, for when no one trial is being shown. */
const STAGE_OUTLINE = [
  { name: "arrive", title: "Arrive", sentence: "A new trial arrives." },
  { name: "classify", title: "Classify", sentence: "The boundary so far decides its class." },
  { name: "share", title: "Share", sentence: "Some methods share it between the classes." },
  { name: "move", title: "Move", sentence: "The class means move, if the method learns from it." },
  { name: "boundary", title: "Boundary", sentence: "The boundary follows, ready for the next trial." },
];

// An offline course stores 16-bit numbers, so a smaller turn than this may be rounding.
const MIN_TURN_DEGREES = 0.5;

export const quoted = (name) => `“${name}”`;
const sameNumbers = (first, second) => first.every((value, i) => value === second[i]);

/** Return the stages in general. The scene holds no shares, so that stage needs Python. */
export function stageOutline(withShares) {
  return STAGE_OUTLINE.filter(({ name }) => withShares || name !== "share");
}

/** Return the stages as they are for every trial of this method's run. */
export function runOutline(method, withShares) {
  const neverHappens = {
    move: neverChanges(method.means, 4) && "The class means never move.",
    boundary: neverChanges(method.boundary, 6) && "The boundary never changes.",
  };
  return stageOutline(withShares).map(({ name, title, sentence }) => (
    { name, title, sentence: neverHappens[name] || sentence, skipped: !!neverHappens[name] }
  ));
}

/** Everything that is known about the update after one trial, counted from 1. */
export class Update {
  /** `step` is Python's answer, if it has come. `mayGetStep` says whether there is a Python to ask. */
  constructor(scene, method, trial, step, mayGetStep) {
    this.scene = scene;
    this.method = method;
    this.trial = trial;
    this.step = step;
    this.backdrop = method.backdrop ?? scene.backdrop;
    this.isWaiting = mayGetStep && !step;
    this.point = rowAt(this.backdrop.test, 2, trial - 1);
    this.predicted = method.predictions[trial - 1];
    this.isMistake = !!method.mistakes?.[trial - 1];
    this.meansBefore = rowAt(method.means, 4, trial - 1);
    this.meansAfter = rowAt(method.means, 4, trial);
    // The clustering methods do not carry on from their last means.
    this.startMeans = step?.start ? [...step.start] : this.meansBefore;
    this.movedClasses = [0, 1].filter((c) => !sameNumbers(this.startMeans.slice(2 * c, 2 * c + 2), this.meansAfter.slice(2 * c)));
    this.boundaryBefore = rowAt(method.boundary, 6, trial - 1);
    this.boundaryAfter = rowAt(method.boundary, 6, trial);
    this.boundaryMoves = !sameNumbers(this.boundaryBefore, this.boundaryAfter);
    this.stages = stageOutline(this.isWaiting || !!step?.stages).map((outline) => this.describe(outline));
  }

  describe({ name, title, sentence: general }) {
    const working = this.step?.stages?.find((stage) => stage.name === name);
    const fromScene = {
      arrive: () => this.arrival(),
      classify: () => this.classification(),
      share: () => ({ sentence: general, text: "" }),
      move: () => this.move(),
      boundary: () => this.turn(working?.skipped),
    }[name]();
    return {
      name,
      title,
      sentence: working?.headline || fromScene.sentence,
      text: [working?.text ?? fromScene.text, fromScene.caveat].filter(Boolean).join(" "),
      equations: working?.equations ?? [],
      symbols: working?.symbols ?? [],
      skipped: working?.skipped ?? false,
    };
  }

  className(c) {
    return quoted(this.scene.classNames[c]);
  }

  /** Whether the plot leaves out some of the features that the method sees. */
  get isPartial() {
    return this.backdrop.nFeatures > 2;
  }

  arrival() {
    return {
      sentence: `Trial ${this.trial} arrives. Its class is ${this.method.usesLabels ? "hidden for now" : "hidden"}.`,
      text: "A trial is one attempt by the user, measured as a few numbers called features. They place its dot.",
    };
  }

  classification() {
    const called = `It is classified as ${this.className(this.predicted)}`;
    let verdict = "";
    if (this.method.mistakes) verdict = this.isMistake ? ", which is a mistake" : ", which is correct";
    const drawnSide = Number(polynomial(this.boundaryBefore)(...this.point) > 0);
    const isDrawnAcross = this.isPartial && drawnSide !== this.predicted;
    return {
      sentence: `${called}${verdict}.`,
      text: "The method must answer before it may learn, so it uses the boundary from before this trial.",
      caveat: isDrawnAcross && `The dot seems to be on the other side, since a flat plot cannot show all ${this.backdrop.nFeatures} features.`,
    };
  }

  move() {
    const text = "A mean is where the method takes the centre of a class to be.";
    if (this.movedClasses.length === 2) return { sentence: "The means of both classes move.", text };
    if (this.movedClasses.length === 1) return { sentence: `The mean of ${this.className(this.movedClasses[0])} moves.`, text };
    return { sentence: neverChanges(this.method.means, 4) ? "Neither mean moves." : "Neither mean moves visibly.", text };
  }

  turn(isSkipped) {
    const text = "The next trial is classified by the boundary as it is now.";
    if (isSkipped || neverChanges(this.method.boundary, 6)) return { sentence: "The boundary stays where it is.", text };
    if (!this.boundaryMoves) return { sentence: "The boundary does not move visibly.", text };
    const rows = [this.boundaryBefore, this.boundaryAfter];
    if (!rows.every((row) => polynomial(row).straight)) return { sentence: "The curved boundary is redrawn.", text };
    const degrees = turnInDegrees(...rows);
    if (degrees < MIN_TURN_DEGREES) return { sentence: "The boundary shifts, and hardly turns.", text };
    return { sentence: `The boundary turns by ${Math.round(degrees)}°${this.isPartial ? " on this plot" : ""}.`, text };
  }
}

/** Whether all rows of a flat array with `width` columns are the same. */
function neverChanges(array, width) {
  return array.every((value, i) => value === array[i % width]);
}

/** Return the angle between two straight boundaries, each a polynomial. Swapping the sides counts as 180°. */
function turnInDegrees(before, after) {
  const [u0, v0] = before.slice(3);
  const [u1, v1] = after.slice(3);
  return (Math.abs(Math.atan2(u0 * v1 - v0 * u1, u0 * u1 + v0 * v1)) * 180) / Math.PI;
}
