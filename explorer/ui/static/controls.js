// The sidebar, built from Python's table of knobs. Each control is a function that returns a node with `show`.
import { el, segmented, setText, withSubscripts } from "./dom.js";
import { explained, explainedChoices, labelTerm, term } from "./terms.js";

function group(node, parts, visible = () => true) {
  node.show = (state) => {
    if (node.hidden === visible(state)) node.hidden = !node.hidden;
    parts.forEach((part) => part.show?.(state));
  };
  return node;
}

const column = (parts, visible) => group(el("div", { class: "column" }, parts), parts, visible);

export class Controls {
  constructor(spec, host) {
    Object.assign(this, { spec, host });
    const simulated = ({ values }) => values.source === "features";
    const knobs = (effort) => spec.methodKnobs.filter((name) => spec.knobs[name].effort === effort && !spec.knobs[name].variant);
    const heading = (text, ...rest) => el("header", {}, el("h2", {}, text), rest);
    const link = (text, action) => explained(action, el("button", { class: "link", onclick: () => host.send({ do: action }) }, text));
    const inSignal = ({ values }) => values.layout === "signal" && ["eeg", "data"].includes(values.source) && values.view === "live";
    const parts = [
      column([
        heading(term("data-source", "Data"), link("Reset all", "reset")),
        this.source(),
        ...(host.streamSide ? [host.streamSide] : []),
        column([this.slider("r_cls"), this.slider("r_chg"), this.drift()], simulated),
        column([this.shapes()], (state) => simulated(state) && !!state.values.drift_path),
        column([this.reading()], (state) => ["eeg", "data"].includes(state.values.source) && !inSignal(state)),
        column(spec.signal.map((name) => this.slider(name)), inSignal),
        column([this.slider("source_offset")], ({ values }) => values.source === "eeg"),
        this.seed(),
        heading(term("method", "Methods"), link("Tune knobs", "tune")),
        this.methods(),
        ...knobs(false).map((name) => this.methodKnob(name)),
        column([
          this.folded("group-harder", "Harder conditions", spec.harder, simulated),
          this.folded("group-sizes", "Dimension and trial counts", spec.sizes, simulated),
          this.folded("group-variants", "Variants of the methods", spec.methodKnobs.filter((name) => spec.knobs[name].variant)),
          this.folded("group-effort", "Effort of each fit", knobs(true)),
        ]),
      ], ({ values }) => values.view !== "lessons"),
      column([host.lessonPage.node], ({ values }) => values.view === "lessons"),
    ];
    this.node = group(el("aside", { class: "controls", "aria-label": "Controls" }, parts), parts);
  }

  /** Sliders that are folded away. The title says how many are off their defaults. */
  folded(helpKey, title, names, visible) {
    const parts = names.map((name) => (this.spec.methodKnobs.includes(name) ? this.methodKnob(name) : this.slider(name)));
    const count = el("mark");
    count.show = ({ values }) => {
      const changed = names.filter((name) => values[name] !== this.spec.defaults[name]).length;
      setText(count, changed ? `${changed} set` : "");
    };
    const node = el("details", {}, explained(helpKey, el("summary", {}, title, count)), el("div", { class: "column" }, parts));
    return group(node, [count, ...parts], visible);
  }

  slider(name, extra) {
    const knob = this.spec.knobs[name];
    if (knob.choices.length) return this.choice(name, extra);
    const [min, max, step] = knob.slider;
    const spoken = knob.symbol ? `${knob.label} (${knob.symbol})` : knob.label;
    const change = (input) => input.value !== "" && this.host.change({ [name]: +input.value });
    const range = el("input", { type: "range", min, max, step, "aria-label": spoken, "aria-description": knob.help, oninput: () => change(range) });
    const number = el("input", { type: "number", step, "aria-label": `Value of ${knob.label.toLowerCase()}`, onchange: () => change(number) });
    const tied = knob.follows && el("input", { type: "checkbox", onchange: () => this.host.change({ [name]: tied.checked ? null : +number.value }) });
    const node = el("div", { class: "knob" },
      el("div", { class: "name" }, labelTerm(`setting:${name}`, knob.label), el("var", {}, withSubscripts(knob.symbol)), number),
      explained(`setting:${name}`, range),
      el("p", {}, knob.help),
      tied && explained(`setting:${name}`, el("label", { class: "tied" }, tied, `The same as ${this.spec.knobs[knob.follows].symbol}`)),
      extra,
    );
    let shown;
    node.show = ({ values, reach, settled }) => {
      if (this.spec.replaced.includes(name)) node.hidden = !!values.drift_path;
      if (name === "r_chg") range.max = reach;
      if (tied) tied.checked = values[name] === null;
      const value = values[name] ?? values[knob.follows];
      range.value = value;
      range.style.setProperty("--filled", (range.value - min) / (range.max - min || 1));
      if (shown !== value || (settled && !number.matches(":focus"))) number.value = shown = value;
    };
    return node;
  }

  /** A slider that names the methods it affects. It is there while one of them is, or always for the main five. */
  methodKnob(name) {
    const owners = this.spec.methods.filter((method) => method.knobs.includes(name));
    const names = el("p", { class: "affects" });
    const node = this.slider(name, names);
    const showValue = node.show;
    const always = ["uc", "threshold", "n_ut", "n_hi", "m"].includes(name);
    node.show = (state) => {
      const shown = owners.filter(({ key }) => state.values.methods.includes(key));
      node.hidden = !shown.length && !always;
      node.classList.toggle("idle", !shown.length);
      const listed = (shown.length ? shown : owners).map(({ key, label, colour }) => explained(`method:${key}`, el("b", { style: `--colour: ${colour}` }, label)));
      if (names.textContent !== `Affects ${listed.map((b) => b.textContent).join("")}`) names.replaceChildren("Affects ", ...listed);
      showValue(state);
    };
    return node;
  }

  source(sources = { features: "Features", eeg: "Simulated EEG", data: "Your data", stream: "Stream" }) {
    const choose = (source) => this.host.change(source === "data" && !this.loaded ? { view: "data" } : { source });
    const helpKeys = { features: "source-features", eeg: "source-eeg", data: "source-data", stream: "source-stream" };
    const node = explainedChoices(helpKeys, segmented("Data source", sources, choose));
    const mark = node.show;
    node.show = ({ values, loaded }) => {
      this.loaded = loaded;
      mark(values.source);
    };
    return node;
  }

  choice(name, extra) {
    const knob = this.spec.knobs[name];
    const options = Object.fromEntries(knob.choices.map((choice) => [choice, name === "drift" ? choice.toUpperCase() : choice]));
    const choices = segmented(knob.label, options, (value) => this.host.change({ [name]: value }), "segmented small");
    const node = el("div", { class: "knob" }, el("div", { class: "name" }, labelTerm(`setting:${name}`, knob.label), explained(`setting:${name}`, choices)), el("p", {}, knob.help), extra);
    node.show = ({ values }) => choices.show(values[name]);
    return node;
  }

  reading() {
    const [name, text] = [el("strong"), el("p")];
    const node = el("div", { class: "reading" }, name, text);
    const simulated = {
      name: "Simulated EEG",
      reading: [
        "Three sessions of imagined left and right hand movements, on 21 channels. The first is the ", term("calibration", "calibration"), ", and ",
        term("csp", "CSP"), " makes the features. To see the steps and change them, load it under “Your data”.",
      ],
    };
    let shown;
    node.show = ({ values, loaded }) => {
      const about = { eeg: simulated, data: loaded }[values.source];
      node.hidden = !about;
      setText(name, about?.name ?? "");
      if (about?.reading === shown) return;
      shown = about?.reading;
      text.replaceChildren(...(about === simulated ? shown : withSubscripts(shown ?? "")));
    };
    return node;
  }

  seed() {
    const input = el("input", { type: "number", min: 0, step: 1, "aria-label": "Seed", onchange: () => this.host.change({ seed: +input.value }) });
    const next = el("button", { onclick: () => this.host.change({ seed: +input.value + 1 }) }, "New sample");
    const node = el("div", { class: "seed" }, el("span", {}, labelTerm("setting:seed", "Seed"), explained("setting:seed", input)), explained("new-sample", next));
    let shown;
    node.show = ({ values }) => {
      node.hidden = ["data", "stream"].includes(values.source);
      if (shown !== values.seed || !input.matches(":focus")) input.value = shown = values.seed;
    };
    return node;
  }

  methods() {
    let shown = [];
    const toggle = (chosen) => {
      const methods = this.spec.methods.map(({ key }) => key).filter((key) => shown.includes(key) !== (key === chosen));
      if (methods.length) this.host.change({ methods });
    };
    const chips = this.spec.methods.map(({ key, label, colour }) =>
      explained(`method:${key}`, el("button", { value: key, style: `--colour: ${colour}`, onclick: () => toggle(key) }, label)),
    );
    const { label, colour } = this.spec.decoder;
    let showsDecoder;
    const decoder = explained("method:Decoder", el("button", { style: `--colour: ${colour}`, onclick: () => this.host.change({ show_decoder: 1 - showsDecoder }) }, label));
    const node = el("div", { class: "chips", role: "group", "aria-label": "Methods to show" }, chips, decoder);
    node.show = ({ values, hasDecoder }) => {
      showsDecoder = values.show_decoder;
      decoder.hidden = !(hasDecoder && values.source === "data" && values.layout !== "signal");
      decoder.setAttribute("aria-pressed", !!showsDecoder);
      shown = values.methods;
      chips.forEach((chip) => chip.setAttribute("aria-pressed", shown.includes(chip.value)));
    };
    return node;
  }

  setLessons(lessons) {
    const special = { seed: () => this.seed(), source: () => this.source({ eeg: "Simulated EEG", data: "Your data" }), drift_path: () => this.shapes() };
    const inSignal = ({ values }) => values.layout === "signal";
    const control = (name) => special[name]?.() ?? this.slider(name);
    const ofSignal = (name) => this.spec.signal.includes(name);
    const back = () => el("button", { onclick: () => this.host.change({ layout: "signal" }) }, "This layout uses different features. Back to the signal");
    const controlsOf = ({ knobs }) => [
      ...knobs.map((name) => (ofSignal(name) ? column([control(name)], inSignal) : control(name))),
      ...(knobs.some(ofSignal) ? [column([back()], (state) => !inSignal(state))] : []),
    ];
    this.host.lessonPage.setLessons(lessons, controlsOf);
  }

  shapes() {
    const choices = segmented("Starting shapes", this.spec.shapes, (shape) => this.host.change({ drift_path: shape, layout: "draw" }), "chips");
    const node = el("div", { class: "knob" }, el("div", { class: "name" }, el("span", { style: "margin: 0" }, labelTerm("setting:drift_path", "Start from a shape"))), explained("setting:drift_path", choices));
    node.show = ({ values }) => choices.show(values.drift_path);
    return node;
  }

  drift() {
    const knob = this.spec.knobs.drift;
    let path;
    const choose = (drift) => this.host.change(drift === "draw" ? { drift_path: path ?? Object.keys(this.spec.shapes)[0], layout: "draw" } : { drift, drift_path: "" });
    const options = Object.fromEntries([...knob.choices, "draw"].map((choice) => [choice, choice === "draw" ? "Draw" : choice.toUpperCase()]));
    const helpKeys = { shift: "drift-shift", grad: "drift-grad", both: "drift-both", draw: "drift-draw" };
    const choices = explainedChoices(helpKeys, segmented(knob.label, options, choose, "segmented small"));
    const node = el("div", { class: "knob drift" }, el("div", { class: "name" }, labelTerm("setting:drift", "Drift"), choices), el("p", {}, "A jump, a slide, both, or your own path."));
    node.show = ({ values }) => {
      path = values.drift_path || path;
      choices.show(values.drift_path ? "draw" : values.drift);
    };
    return node;
  }
}
