// The two forms of the Stream source: which streams to open, and how to decode them.
import { el, setText } from "./dom.js";

const LARGEST_DECODER = 8_000_000; // bytes
const field = (text, input) => el("label", { class: "field" }, el("span", {}, text), input);

/** Replace a list's options only when they have changed, so that an open list stays open. */
function offer(list, options) {
  const shape = JSON.stringify(options);
  if (list.dataset.shape === shape) return false;
  const chosen = list.value;
  list.dataset.shape = shape;
  list.replaceChildren(...options.map(([value, text]) => el("option", { value }, text)));
  if (list.dataset.chosen && options.some(([value]) => value === chosen)) list.value = chosen;
  return true;
}

const choice = () => el("select", { onchange: ({ target }) => (target.dataset.chosen = "yes") });

export function connectionForm(send) {
  const [eeg, markers, folder, publish] = [choice(), choice(), el("input", { type: "text" }), el("input", { type: "checkbox" })];
  const find = el("button", { onclick: () => send({ what: "find" }) }, "Look for streams");
  const demonstrate = el("button", { onclick: () => send({ what: "demonstrate" }) }, "Try it with simulated EEG");
  const connect = el("button", {
    class: "primary",
    onclick: () => send({ what: "connect", eeg: eeg.value, markers: markers.value, folder: folder.value, publish: publish.checked }),
  }, "Connect");
  const [status, place] = [el("p", { role: "status" }), field("Record in", folder)];
  const choices = el("div", { class: "column" },
    field("EEG", eeg), field("Cues", markers), place,
    el("label", { class: "tick" }, publish, "Publish each decision, as the marker stream “bci-explorer decisions”"),
    connect,
  );
  const steps = el("p", {}, "Start your amplifier's Lab Streaming Layer program, and look for its stream. Cues can come from a marker stream, or be shown on this screen.");
  const node = el("div", { class: "column connection" },
    el("h1", {}, "Watch the methods follow your own EEG"),
    steps, el("div", { class: "actions" }, find, demonstrate), status, choices,
  );
  node.show = (state) => {
    const found = state.found ?? [];
    const signals = found.filter((stream) => !stream.markers).toSorted((a, b) => b.eeg - a.eeg);
    offer(eeg, signals.map(({ uid, text }) => [uid, text]));
    offer(markers, [...found.filter((stream) => stream.markers).map(({ uid, text }) => [uid, text]), ["own", "Show arrows on this screen"]]);
    folder.placeholder = `A new folder in ${state.folder}`;
    [place.hidden, choices.hidden, find.hidden, steps.hidden] = [!state.local, !signals.length, !state.allowed, !state.allowed];
    for (const button of [find, demonstrate, connect]) button.disabled = !!state.busy;
    const none = state.found && !signals.length ? `No EEG stream was found. ${state.advice.replaceAll("`", "")}` : "";
    setText(status, state.busy || (state.allowed ? none : state.refusal));
  };
  return node;
}

/** `changed` is called when the ticked channels change. */
export function decodingForm(spec, send, changed) {
  const classes = [0, 1].map(() => el("input", { type: "text", list: "seen-markers", oninput: () => (node.typed = true) }));
  const [seen, heard, boxes] = [el("datalist", { id: "seen-markers" }), el("p", { class: "quiet" }), el("div")];
  const trials = el("input", { type: "number", min: 4, max: 2000, value: 40 });
  const method = el("select", {}, spec.methods.filter((each) => !each.needsSignals).map(({ key, label }) => el("option", { value: key }, key === "static" ? `${label} (default)` : label)));
  const picker = el("input", { type: "file", accept: ".npz", hidden: true, "aria-label": "Decoder file", onchange: () => upload() });
  let saved = null;
  const other = el("button", { onclick: () => (saved ? send({ what: "decoder", content: null }) : picker.click()) });
  const start = el("button", {
    class: "primary",
    onclick: () => send({ what: "begin", classes: classes.map((input) => input.value), trials: +trials.value, method: method.value, channels: node.ticked(), saved: !!saved }),
  });
  const cues = el("div", { class: "column" }, el("div", { class: "pair" }, field("First class", classes[0]), field("Second class", classes[1])), heard, seen);
  const own = el("div", { class: "column" },
    el("fieldset", { class: "channels" }, el("legend", {}, "Channels"), boxes),
    el("div", { class: "pair" }, field("Calibration trials", trials), field("Feedback from", method)),
  );
  const node = el("div", { class: "column" }, cues, own, start, other, picker);

  function upload() {
    const [file] = picker.files;
    const reader = new FileReader();
    reader.addEventListener("load", () => send({ what: "decoder", name: file.name, content: reader.result.split(",")[1] ?? "" }));
    reader.readAsDataURL(file.slice(0, LARGEST_DECODER));
    picker.value = "";
  }

  node.ticked = () => Array.from(boxes.querySelectorAll(":checked"), (box) => box.value);
  node.show = ({ session, decoder }) => {
    if (node.shownFor !== (node.shownFor = session.folder)) {
      boxes.replaceChildren(...session.columns.map((name) =>
        el("label", { class: "tick" }, el("input", { type: "checkbox", value: name, checked: session.channels.includes(name), onchange: changed }), name),
      ));
    }
    saved = decoder;
    offer(seen, session.markers.toSorted().map((text) => [text, text]));
    const guess = session.ownCues ? ["left", "right"] : likelyClasses(session.markers, decoder?.classes);
    if (session.ownCues || !(node.typed || node.matches(":has([type=text]:focus)"))) classes.forEach((input, c) => (input.value = guess[c]));
    setText(heard, session.markers.length ? `Markers so far: ${session.markers.toSorted().join(", ")}` : "No marker has come yet.");
    [cues.hidden, own.hidden] = [session.ownCues, !!saved];
    setText(start, saved ? `Start from ${saved.name}` : "Start calibrating");
    setText(other, saved ? "Calibrate afresh instead" : "Use a saved Decoder…");
  };
  return node;
}

/** Python takes left and right to mean Graz's 769 and 770 too. */
function likelyClasses(markers, saved) {
  const hands = [/left|^769$/i, /right|^770$/i].map((pattern) => markers.find((text) => pattern.test(text)));
  if (saved && (markers.some((text) => saved.includes(text)) || !hands.every(Boolean))) return saved;
  if (hands.some(Boolean)) return [hands[0] ?? "left", hands[1] ?? "right"];
  if (markers.includes("T1") || markers.includes("T2")) return ["T1", "T2"];
  return markers.length === 2 ? markers.toSorted() : ["left", "right"];
}
