// Builds presenter mode's strip along the bottom: the pinned sliders, a list to choose them from, and the way out.
import { el } from "./dom.js";
import { explained } from "./terms.js";

/** Return the strip. Its `show` method takes each new state from Python. */
export function dock(spec, host, controls) {
  let pinned = [];
  const slidersByName = new Map();
  const sliderRow = el("div", { class: "pinned" });
  const boxes = spec.pinnable.map((name) => el("input", { type: "checkbox", value: name, onchange: () => togglePin(name) }));
  const labels = boxes.map((box) => explained(`setting:${box.value}`, el("label", {}, box, spec.knobs[box.value].label)));
  const list = el("div");
  const menu = el("details", { class: "menu" }, explained("present-sliders", el("summary", {}, "Sliders")), list);
  const leave = explained("leave-present", el("button", { onclick: () => host.togglePresenter() }, "Leave"));
  const node = el("aside", { class: "dock", "aria-label": "Sliders" }, sliderRow, menu, leave);

  function togglePin(toggled) {
    const staysPinned = (name) => (name === toggled ? !pinned.includes(name) : pinned.includes(name));
    host.change({ pinned: spec.pinnable.filter(staysPinned) });
  }

  /** Return whether moving this setting's slider would change what is on show. */
  function hasEffect(name, { source, methods }) {
    if (spec.methodKnobs.includes(name)) return spec.methods.some(({ key, knobs }) => methods.includes(key) && knobs.includes(name));
    if (name === "source_offset") return source === "eeg";
    return source === "features";
  }

  function showSliders(names, state) {
    for (const name of names) {
      if (!slidersByName.has(name)) slidersByName.set(name, controls.slider(name));
    }
    const sliders = names.map((name) => slidersByName.get(name));
    // Putting a slider into the row again would interrupt a drag.
    const unchanged = sliders.length === sliderRow.children.length && sliders.every((slider, i) => slider === sliderRow.children[i]);
    if (!unchanged) sliderRow.replaceChildren(...sliders);
    for (const slider of sliders) slider.show(state);
  }

  node.show = (state) => {
    const { values } = state;
    node.hidden = !values.presenter || !["live", "lessons"].includes(values.view);
    if (node.hidden) {
      sliderRow.replaceChildren();
      list.replaceChildren();
      return;
    }
    if (!list.firstChild) list.append(...labels);
    pinned = values.pinned;
    const inLesson = values.view === "lessons"; // a lesson has its own sliders
    showSliders(inLesson ? [] : pinned.filter((name) => hasEffect(name, values)), state);
    menu.hidden = inLesson;
    boxes.forEach((box, i) => {
      box.checked = pinned.includes(box.value);
      labels[i].hidden = !hasEffect(box.value, values);
    });
  };
  return node;
}
