// Pins in an exported course. A pin keeps a method at some stops of its own sliders, and follows the data's sliders.
// export/course_pins.py defines one, as a `CoursePin`. They are named and drawn as ui/pins.py and palette.py do it.

const PIN_COLOURS = ["#d92b1f", "#6a35e8", "#00838f", "#8a6d00"];
const PIN_DASHES = [4, 3];
const PIN_SUMMARY = "keeps its knobs";

const pinName = ({ key, stopIndices }) => [key, ...Object.values(stopIndices)].join(":");

export class CoursePins {
  /** `changed` is called when a pin is added or removed, and should show the stage again. */
  constructor(changed) {
    this.changed = changed;
  }

  /** Start a lesson, with only the pins that it states. `current` is course.js's `{ lesson, pack, stopIndices }`. */
  open(current) {
    this.current = current;
    this.pins = [...current.lesson.pins];
    this.ownSliders = new Map(); // by method key: the sliders that change that method, and not the data
  }

  get isFull() {
    return this.pins.length >= PIN_COLOURS.length;
  }

  offers({ key }) {
    return this.ownSliders.get(key)?.length > 0;
  }

  add({ key }) {
    const stops = this.ownSliders.get(key).map(({ name }) => [name, this.current.stopIndices[name]]);
    const pin = { key, stopIndices: Object.fromEntries(stops) };
    if (this.isFull || this.pins.some((other) => pinName(other) === pinName(pin))) return;
    this.pins.push(pin);
    this.changed();
  }

  remove(method) {
    this.pins = this.pins.filter((pin) => pinName(pin) !== method.pin);
    this.changed();
  }

  /** Returns the panels of the lesson's methods, each followed by its pins. `resultAt(results, stopIndices)` unpacks one. */
  panels(resultAt) {
    const { lesson, pack, stopIndices } = this.current;
    return pack.index.methods.flatMap((results) => {
      const live = resultAt(results, stopIndices);
      const ownNames = results.over.filter((name) => !pack.index.scenes.over.includes(name));
      const sliders = ownNames.map((name) => lesson.sliders.find((slider) => slider.name === name));
      this.ownSliders.set(live.key, sliders);

      const pins = this.pins.filter(({ key }) => key === live.key);
      const [liveLabel, ...pinLabels] = labelsAtStops(live.label, sliders, stopIndices, pins);
      const copies = pins.map((pin, i) => ({
        ...resultAt(results, { ...stopIndices, ...pin.stopIndices }),
        key: `${live.key}:${i + 2}`, // no method's key has a colon
        label: pinLabels[i],
        summary: PIN_SUMMARY,
        colour: PIN_COLOURS[this.pins.indexOf(pin)],
        dashes: PIN_DASHES,
        pin: pinName(pin),
      }));
      return [{ ...live, label: liveLabel }, ...copies];
    });
  }
}

/** Returns the label of a method at the stops `liveStops`, and then those of its pins. */
function labelsAtStops(methodLabel, sliders, liveStops, pins) {
  const differs = (pin, { name }) => pin.stopIndices[name] !== liveStops[name];
  const differing = sliders.filter((slider) => pins.some((pin) => differs(pin, slider)));
  const detailsAt = (indices) => differing.map(({ name, label, symbol, stops }) => `${symbol || label.toLowerCase()} = ${stops[indices[name]]}`);
  const allDetails = [detailsAt(liveStops)];
  for (const pin of pins) {
    const details = detailsAt(pin.stopIndices);
    if (!sliders.some((slider) => differs(pin, slider))) details.push("pinned");
    allDetails.push(details);
  }
  return allDetails.map((details) => (details.length ? `${methodLabel} (${details.join(", ")})` : methodLabel));
}
