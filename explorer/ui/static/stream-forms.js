// The two forms of the Stream source: which streams to open, and how to decode them.
// explorer/ui/stream/messages.py documents the state that they are given and the requests that they send.
import { el, setText } from "./dom.js";

const MAX_DECODER_BYTES = 8_000_000; // no more of a file is uploaded
const OWN_CUES = "own"; // as in messages.py
const DEFAULT_CLASSES = ["left", "right"];

const field = (text, input) => el("label", { class: "field" }, el("span", {}, text), input);

/** Return a select that remembers whether the user has chosen in it, for `setOptions`. */
const streamSelect = () => el("select", { onchange: ({ target }) => (target.dataset.chosen = "yes") });

/** Give a list these [value, text] options, and keep the user's choice. An unchanged list is left alone, so it stays open. */
function setOptions(list, options) {
  const serialised = JSON.stringify(options);
  if (list.dataset.options === serialised) return;
  list.dataset.options = serialised;
  const previous = list.value;
  list.replaceChildren(...options.map(([value, text]) => el("option", { value }, text)));
  if (list.dataset.chosen && options.some(([value]) => value === previous)) list.value = previous;
}

/** The form that searches for streams and connects to them. */
export class ConnectionForm {
  constructor(send) {
    this.send = send;
    this.eeg = streamSelect();
    this.markers = streamSelect();
    this.folder = el("input", { type: "text" });
    this.folderField = field("Record in", this.folder);
    this.publish = el("input", { type: "checkbox" });
    this.findButton = el("button", { onclick: () => send({ what: "find" }) }, "Look for streams");
    this.demonstrateButton = el("button", { onclick: () => send({ what: "demonstrate" }) }, "Try it with simulated EEG");
    this.connectButton = el("button", { class: "primary", onclick: () => this.connect() }, "Connect");
    this.status = el("p", { role: "status" });
    this.instructions = el("p", {},
      "Start the program that sends your amplifier's EEG over Lab Streaming Layer (LSL), and then look for its stream. ",
      "Cues tell you which hand to imagine moving. This page can show them, or another program can send them as a marker stream.",
    );
    this.choices = el("div", { class: "column" },
      field("EEG", this.eeg), field("Cues", this.markers), this.folderField,
      el("label", { class: "tick" }, this.publish, "Publish each decision, as the marker stream “bci-explorer decisions”"),
      this.connectButton,
    );
    this.node = el("div", { class: "column connection" },
      el("h1", {}, "Watch the methods follow your own EEG"),
      this.instructions, el("div", { class: "actions" }, this.findButton, this.demonstrateButton), this.status, this.choices,
    );
  }

  connect() {
    this.send({
      what: "connect",
      eeg: this.eeg.value,
      markers: this.markers.value,
      folder: this.folder.value,
      publish: this.publish.checked,
    });
  }

  /** Show a StreamState. */
  show(state) {
    const streams = state.found ?? [];
    const signalStreams = streams.filter((stream) => !stream.markers).toSorted((a, b) => b.eeg - a.eeg);
    const markerStreams = streams.filter((stream) => stream.markers);
    setOptions(this.eeg, signalStreams.map(streamOption));
    setOptions(this.markers, [...markerStreams.map(streamOption), [OWN_CUES, "Show arrows on this screen"]]);

    this.folder.placeholder = `A new folder in ${state.folder}`;
    this.folderField.hidden = !state.local;
    this.choices.hidden = signalStreams.length === 0;
    this.findButton.hidden = !state.allowed;
    this.instructions.hidden = !state.allowed;
    for (const button of [this.findButton, this.demonstrateButton, this.connectButton]) button.disabled = Boolean(state.busy);
    setText(this.status, connectionStatus(state, signalStreams.length));
  }
}

const streamOption = ({ uid, text }) => [uid, text];

function connectionStatus({ busy, allowed, refusal, found, advice }, nSignalStreams) {
  if (busy) return busy;
  if (!allowed) return refusal;
  if (found && nSignalStreams === 0) return `No EEG stream was found. ${advice.replaceAll("`", "")}`;
  return "";
}

/** The form that chooses the classes, channels and method, or a saved Decoder. */
export class DecodingForm {
  constructor(spec, send, channelsChanged) {
    this.send = send;
    this.channelsChanged = channelsChanged;
    this.savedDecoder = null;
    this.hasTypedClasses = false;

    this.classInputs = [0, 1].map(() =>
      el("input", { type: "text", list: "seen-markers", oninput: () => (this.hasTypedClasses = true) }),
    );
    this.markerSuggestions = el("datalist", { id: "seen-markers" });
    this.markersNote = el("p", { class: "quiet" });
    this.classFields = el("div", { class: "column" },
      el("div", { class: "pair" }, field("First class", this.classInputs[0]), field("Second class", this.classInputs[1])),
      this.markersNote, this.markerSuggestions,
    );

    this.channelBoxes = el("div");
    this.trials = el("input", { type: "number", min: 4, max: 2000, value: 40 });
    this.method = el("select", {}, spec.methods.filter((method) => !method.needsSignals).map(methodOption));
    this.calibrationFields = el("div", { class: "column" },
      el("fieldset", { class: "channels" }, el("legend", {}, "Channels"), this.channelBoxes),
      el("div", { class: "pair" }, field("Calibration trials", this.trials), field("Feedback method", this.method)),
    );

    this.startButton = el("button", { class: "primary", onclick: () => this.begin() });
    this.decoderButton = el("button", { onclick: () => this.toggleSavedDecoder() });
    this.filePicker = el("input", { type: "file", accept: ".npz", hidden: true, "aria-label": "Decoder file", onchange: () => this.upload() });
    this.node = el("div", { class: "column" }, this.classFields, this.calibrationFields, this.startButton, this.decoderButton, this.filePicker);
  }

  tickedChannels() {
    return Array.from(this.channelBoxes.querySelectorAll(":checked"), (box) => box.value);
  }

  begin() {
    this.send({
      what: "begin",
      classes: this.classInputs.map((input) => input.value),
      trials: Number(this.trials.value),
      method: this.method.value,
      channels: this.tickedChannels(),
      saved: Boolean(this.savedDecoder),
    });
  }

  toggleSavedDecoder() {
    if (this.savedDecoder) this.send({ what: "decoder", content: null });
    else this.filePicker.click();
  }

  upload() {
    const [file] = this.filePicker.files;
    const reader = new FileReader();
    reader.addEventListener("load", () => {
      const base64 = reader.result.split(",")[1] ?? ""; // what follows the data URL's header
      this.send({ what: "decoder", name: file.name, content: base64 });
    });
    reader.readAsDataURL(file.slice(0, MAX_DECODER_BYTES));
    this.filePicker.value = ""; // so that the same file can be picked again
  }

  /** Show a StreamState that has a session. */
  show({ session, decoder }) {
    this.savedDecoder = decoder;
    this.showChannels(session);
    this.showClasses(session);
    this.calibrationFields.hidden = Boolean(decoder);
    setText(this.startButton, decoder ? `Start from ${decoder.name}` : "Start calibrating");
    setText(this.decoderButton, decoder ? "Do a new calibration instead" : "Use a saved Decoder…");
  }

  /** Build the tick boxes once for each session, which its folder identifies, so that the user's ticks stay. */
  showChannels({ folder, columns, channels }) {
    if (this.sessionFolder === folder) return;
    this.sessionFolder = folder;
    const labels = columns.map((name) => {
      const box = el("input", { type: "checkbox", value: name, checked: channels.includes(name), onchange: this.channelsChanged });
      return el("label", { class: "tick" }, box, name);
    });
    this.channelBoxes.replaceChildren(...labels);
  }

  /** List the markers so far, and fill in the classes unless the user has taken over. */
  showClasses({ markers, ownCues }) {
    const sorted = markers.toSorted();
    setOptions(this.markerSuggestions, sorted.map((text) => [text, text]));
    const mergeHint = sorted.length > 2 ? ". To put several in one class, join them with +." : "";
    setText(this.markersNote, sorted.length ? `Markers so far: ${sorted.join(", ")}${mergeHint}` : "No marker has come yet.");
    this.classFields.hidden = ownCues;

    const isEditing = this.hasTypedClasses || this.node.matches(":has([type=text]:focus)");
    if (ownCues) this.setClasses(DEFAULT_CLASSES);
    else if (!isEditing) this.setClasses(guessClasses(markers, this.savedDecoder?.classes));
  }

  setClasses(names) {
    this.classInputs.forEach((input, index) => (input.value = names[index]));
  }
}

function methodOption({ key, label }) {
  return el("option", { value: key }, key === "static" ? `${label} (default)` : label);
}

/** Guess which two markers are the cues. 769 and 770 are Graz's codes for left and right, and T1 and T2 PhysioNet's. */
function guessClasses(markers, decoderClasses) {
  // One of MNE's tags comes first, since "left" also selects "left/run2", which may have yet to come.
  const tags = markers.flatMap((text) => text.split("/"));
  const left = tags.find((tag) => /^left$/i.test(tag)) ?? markers.find((text) => /left|^769$/i.test(text));
  const right = tags.find((tag) => /^right$/i.test(tag)) ?? markers.find((text) => /right|^770$/i.test(text));
  if (decoderClasses) {
    const decoderLabels = decoderClasses.flatMap((name) => [name, ...name.split("+")]);
    const hasDecoderClass = [...markers, ...tags].some((text) => decoderLabels.includes(text));
    if (hasDecoderClass || !(left && right)) return decoderClasses;
  }
  // Python takes "left" and "right" to match 769 and 770 too, so either can stand in for a marker that has yet to come.
  if (left || right) return [left ?? "left", right ?? "right"];
  if (markers.includes("T1") || markers.includes("T2")) return ["T1", "T2"];
  return markers.length === 2 ? markers.toSorted() : DEFAULT_CLASSES;
}
