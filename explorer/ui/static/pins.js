// Pinning a method keeps a copy of it on the stage, with its knobs as they are now.
//
// `host.pins` keeps the pins, where a page has any: `SettingsPins` in the app, and `CoursePins` in an exported course.
// Both have `offers(method)`, `isFull`, `add(method)` and `remove(method)`. Only a pinned copy has a field `pin`.
import { el, icon, withSubscripts } from "./dom.js";
import { explained } from "./terms.js";

const PIN_ICON = "M5 1.5h6M6 1.5v4.5l-2.5 3.5h9l-2.5-3.5v-4.5zM8 9.5v5.5";
const SHORT_KNOB_VALUES = 13; // characters. More than this need a wide plot to fit in its heading

/** Returns the key of the method that a panel shows, which for a pinned copy is not the panel's own. */
export const methodKeyOf = ({ key, pin }) => (pin ? pin.split(":")[0] : key);

/** Returns whether a grid with this many columns would start a new row between a method and one of its pins. */
export function splitsPins(methods, columns) {
  return methods.some((method, i) => i > 0 && i % columns === 0 && methodKeyOf(method) === methodKeyOf(methods[i - 1]));
}

/** Returns the nodes for a plot's title. The knobs that end a label move onto the plot if its heading is too narrow. */
export function titleWithKnobs(label) {
  const [, name, knobValues] = label.match(/^(.+? )(\(.+\))$/) ?? [];
  if (!knobValues) return [label];
  const style = knobValues.length > SHORT_KNOB_VALUES ? "knob-values long" : "knob-values";
  const parts = knobValues.split(/(?<=,) /).map((part) => el("span", {}, withSubscripts(part)));
  return [name, el("span", { class: style }, parts.flatMap((part, i) => (i ? [" ", part] : [part])))];
}

/** Put the button that pins or unpins this method into `slot`, in its plot's heading. */
export function showPinButton(slot, method, { pins }) {
  const hidden = !(method && pins && (method.pin || pins.offers(method)));
  if (slot.hidden !== hidden) slot.hidden = hidden;
  if (hidden) return;
  const button = slot.querySelector(".pin") ?? slot.appendChild(buildPinButton(pins));
  button.method = method;
  // Adding or removing a plot puts all the plots into the page again, which would lose the keyboard's place.
  if (button.getRootNode().activeElement === button) queueMicrotask(() => button.focus({ preventScroll: true }));

  const hasNoRoom = !method.pin && pins.isFull;
  const appearance = [method.label, method.colour, Boolean(method.pin), hasNoRoom].join();
  if (appearance === button.appearance) return; // this runs at every move of a slider
  button.appearance = appearance;
  button.setAttribute("aria-label", `${method.pin ? "Unpin" : "Pin"} ${method.label}`);
  button.classList.toggle("is-pinned", Boolean(method.pin));
  button.classList.toggle("no-room", hasNoRoom);
  button.style.setProperty("--colour", method.colour);
  explained(method.pin ? "unpin" : "pin", button);
}

function buildPinButton(pins) {
  const button = el("button", { class: "pin" }, icon(PIN_ICON));
  button.addEventListener("click", (event) => {
    const { method } = button;
    if (!method.pin) {
      pins.add(method);
      return;
    }
    const isByKeyboard = !event.detail;
    if (isByKeyboard) focusNeighbour(button);
    pins.remove(method);
  });
  return button;
}

/** Moves the focus from a button that is about to go, to that of its method, or else of any other. */
function focusNeighbour(button) {
  const live = [...button.closest(".plots").querySelectorAll(".pin:not(.is-pinned)")];
  const neighbour = live.find(({ method }) => method.key === methodKeyOf(button.method)) ?? live[0];
  neighbour?.focus({ preventScroll: true });
}

/** The app's pins, which are the setting `pinned_methods`. ui/pins.py defines its form, and refuses one pin too many. */
export class SettingsPins {
  /** `values()` returns the settings, and `change` takes changed ones. */
  constructor(spec, values, change) {
    this.spec = spec;
    this.values = values;
    this.change = change;
    this.knobsOf = new Map(spec.methods.map(({ key, knobs }) => [key, knobs]));
  }

  get isFull() {
    return this.values().pinned_methods.length >= this.spec.mostPins;
  }

  offers({ key }) {
    return this.knobsOf.get(key)?.length > 0;
  }

  add({ key }) {
    const values = this.values();
    const knobs = this.knobsOf.get(key).map((name) => `${name}=${encodeURIComponent(values[name] ?? this.spec.knobs[name].follows)}`);
    const pins = new Set([...values.pinned_methods, [key, ...knobs].join(":")]);
    this.change({ pinned_methods: [...pins] });
  }

  remove({ pin }) {
    this.change({ pinned_methods: this.values().pinned_methods.filter((other) => other !== pin) });
  }
}
