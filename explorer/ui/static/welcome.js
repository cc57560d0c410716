// The one pointer to the first lesson. A browser shows it on one visit, until it is followed or closed.
import { el } from "./dom.js";

const SEEN = "bci-drift-explorer pointer";

function isFirstVisit() {
  try {
    const first = !localStorage.getItem(SEEN);
    localStorage.setItem(SEEN, "seen");
    return first;
  } catch {
    return false; // without storage, every visit would look like the first
  }
}

export function welcome(host) {
  let wanted;
  const close = () => {
    wanted = false;
    node.hidden = true;
  };
  const node = el("span", { class: "welcome", hidden: true },
    el("button", { onclick: () => host.openLesson("eeg") }, "New here? See where the dots come from"),
    el("button", { "aria-label": "Close this tip", onclick: close }, "×"),
  );
  node.show = ({ values: { view, controls, presenter } }) => {
    const onShow = view === "live" && controls && !presenter;
    if (view === "lessons") wanted = false;
    if (onShow) wanted ??= isFirstVisit();
    node.hidden = !(onShow && wanted);
  };
  return node;
}
