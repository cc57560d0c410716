// The words that a method's plot shows about the present trial: its error, and the Tracker's guess at the drift.
import { errorSoFar } from "./board.js";
import { percent } from "./dom.js";

const MIN_TRIALS_TO_RANK = 20; // with fewer, the lead changes at almost every mistake

// By the names of the Tracker's hypotheses.
const DRIFT_GUESSES = {
  still: "nothing drifted",
  shifted: "the clouds jumped",
  sliding: "the clouds are sliding",
  turning: "the clouds are turning",
  unbalanced: "one class is commoner",
  reshaped: "the clouds changed shape",
};

/** Return a line on the likeliest of a method's hypotheses after `t` trials. `beliefs` has their probabilities, by name. */
export function driftGuess(beliefs, t) {
  const [name, probabilities] = Object.entries(beliefs).reduce((best, next) => (next[1][t] > best[1][t] ? next : best));
  const certainty = probabilities[t] > 0.99 ? ">99%" : percent(probabilities[t], 0);
  return `Thinks ${DRIFT_GUESSES[name] ?? name} (${certainty} sure)`;
}

/** Return the methods with the fewest mistakes after `t` trials, or none if that would single nobody out. */
export function methodsWithLowestError(methods, t) {
  if (t < MIN_TRIALS_TO_RANK || methods.some((method) => method.working)) return [];
  const scored = methods.filter((method) => method.wrong);
  const lowest = Math.min(...scored.map((method) => errorSoFar(method, t)));
  const leaders = scored.filter((method) => errorSoFar(method, t) === lowest);
  return leaders.length < scored.length ? leaders : [];
}
