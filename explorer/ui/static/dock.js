// Presenter mode's strip along the bottom: the chosen sliders, a list to choose them from, and the way out.
import { el } from "./dom.js";

export function dock(spec, host, controls) {
  let pinned = [];
  const made = new Map();
  const sliders = el("div", { class: "pinned" });
  const toggle = (chosen) => host.change({ pinned: spec.pinnable.filter((name) => pinned.includes(name) !== (name === chosen)) });
  const boxes = spec.pinnable.map((name) => el("input", { type: "checkbox", value: name, onchange: () => toggle(name) }));
  const labels = boxes.map((box) => el("label", {}, box, spec.knobs[box.value].label));
  const list = el("div");
  const menu = el("details", { class: "menu" }, el("summary", {}, "Sliders"), list);
  const leave = el("button", { title: "Escape", onclick: () => host.togglePresenter() }, "Leave");
  const node = el("aside", { class: "dock", "aria-label": "Sliders" }, sliders, menu, leave);

  /** Whether moving it would change what is on show. */
  function applies(name, { source, methods }) {
    if (!spec.methodKnobs.includes(name)) return source === (name === "source_offset" ? "eeg" : "features");
    return spec.methods.some(({ key, knobs }) => methods.includes(key) && knobs.includes(name));
  }

  node.show = (state) => {
    const { values } = state;
    node.hidden = !values.presenter || !["live", "lessons"].includes(values.view);
    if (node.hidden) {
      for (const part of [sliders, list]) part.replaceChildren();
      return;
    }
    if (!list.firstChild) list.append(...labels);
    ({ pinned } = values);
    const lesson = values.view === "lessons";
    const names = lesson ? [] : pinned.filter((name) => applies(name, values));
    for (const name of names) if (!made.has(name)) made.set(name, controls.slider(name));
    const wanted = names.map((name) => made.get(name));
    if (wanted.length !== sliders.children.length || wanted.some((slider, i) => slider !== sliders.children[i])) {
      sliders.replaceChildren(...wanted);
    }
    for (const slider of wanted) slider.show(state);
    menu.hidden = lesson;
    boxes.forEach((box, i) => {
      box.checked = pinned.includes(box.value);
      labels[i].hidden = !applies(box.value, values);
    });
  };
  return node;
}
