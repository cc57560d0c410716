// Builds the tip that points a newcomer to the first lesson. A browser shows it on one visit, until it is followed or closed.
import { el } from "./dom.js";

const TIP_SEEN_KEY = "bci-drift-explorer pointer";

/** Return whether this browser has never shown the tip, and record that it now has. */
function claimFirstVisit() {
  try {
    const first = !localStorage.getItem(TIP_SEEN_KEY);
    localStorage.setItem(TIP_SEEN_KEY, "seen");
    return first;
  } catch {
    return false; // without storage, every visit would look like the first
  }
}

/** Return the tip. Its `show` method takes each new state from Python. */
export function welcome(host) {
  let isDue; // undefined until the tip could first be seen, so that a visit which hides it does not use it up
  const close = () => {
    isDue = false;
    node.hidden = true;
  };
  const node = el("span", { class: "welcome", hidden: true },
    el("button", { onclick: () => host.openLesson("eeg") }, "New here? See where the dots come from"),
    el("button", { "aria-label": "Close this tip", onclick: close }, "×"),
  );
  node.show = ({ values: { view, controls, presenter } }) => {
    const canBeSeen = view === "live" && controls && !presenter;
    if (view === "lessons") isDue = false;
    if (canBeSeen) isDue ??= claimFirstVisit();
    node.hidden = !(canBeSeen && isDue);
  };
  return node;
}
