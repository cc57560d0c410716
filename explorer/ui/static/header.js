// The bar across the top: the views, sharing, and presenter mode.
import { el, segmented, setText } from "./dom.js";

const VIEWS = { live: "Live", lessons: "Lessons", compare: "Compare", data: "Your data" };
const EXPORTS = {
  html: "The run, playing offline (HTML)",
  report: "A report of the scores",
  png: "The plots and scores (PNG)",
  svg: "The plots and scores (SVG)",
  gif: "The run, animated (GIF)",
  json: "Save settings (JSON)",
};
const LARGEST_SETTINGS_FILE = 100_000;
const MOST_OF_A_LESSONS_FILE = 300_000;

export function header(spec, host) {
  const tabs = segmented("Views", VIEWS, (view) => host.openView(view), "tabs");
  const copyLabel = spec.served ? "Copy link" : "Copy as Python";
  const copy = el("button", {
    onclick: async () => {
      copy.textContent = (await copyText(host.shareable())) ? "Copied" : copyLabel;
      setTimeout(() => (copy.textContent = copyLabel), 1500);
    },
  }, copyLabel);
  const filePicker = (name, accept, most, message) => el("input", {
    type: "file", accept, hidden: true, "aria-label": name,
    onchange: async ({ target }) => {
      const bytes = new Uint8Array(await target.files[0].slice(0, most).arrayBuffer());
      host.send({ ...message(target.files[0]), content: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) });
      target.value = "";
    },
  });
  const picker = filePicker("Settings file", ".json", LARGEST_SETTINGS_FILE, () => ({ do: "load" }));
  const lessonsPicker = filePicker("Lessons file", ".toml", MOST_OF_A_LESSONS_FILE, ({ name }) => ({ do: "lessons", name }));
  const item = (text, onclick) => el("button", { onclick }, text);
  const exports = Object.entries(EXPORTS).map(([kind, text]) => item(text, () => host.send({ do: "export", kind, trial: host.trial() })));
  const menu = el("details", {
    class: "menu",
    onkeydown: (event) => event.key === "Escape" && (menu.open = false),
    onfocusout: (event) => event.relatedTarget && !menu.contains(event.relatedTarget) && (menu.open = false),
  },
    el("summary", {}, "Export"),
    el("div", { onclick: () => (menu.open = false) },
      exports,
      el("button", { class: "narrow", onclick: () => copyText(host.shareable()) }, copyLabel),
      item("Load settings…", () => picker.click()),
      item("All lessons, as an offline course", () => host.send({ do: "course" })),
      item("Load your own lessons…", () => lessonsPicker.click()),
      spec.served && item("Copy link without controls", () => copyText(host.shareable({ controls: 0 }))),
    ),
  );
  const present = el("button", { title: "Enlarge the stage. Escape leaves.", onclick: () => host.togglePresenter() }, "Present");
  const busy = el("span", { class: "busy", role: "status" });
  const recording = el("button", { class: "recording", hidden: true, onclick: () => host.change({ view: "live", source: "stream" }) }, "● Recording");
  let staged;
  const node = el("header", { class: "bar" }, el("strong", { class: "brand" }, el("i"), el("i"), "BCI Drift Explorer"), tabs, busy, recording, copy, menu, present, picker, lessonsPicker);
  node.show = (state) => {
    tabs.show(state.values.view);
    staged = ["live", "lessons"].includes(state.values.view);
    setText(busy, state.busy);
    present.setAttribute("aria-pressed", !!state.values.presenter);
  };
  node.showStream = (waiting, isRecording) => {
    for (const needsStage of [present, ...exports.slice(0, -1)]) needsStage.hidden = !staged || waiting;
    recording.hidden = !isRecording;
  };
  return node;
}

/** The clipboard is closed to pages on plain http, as a classroom's often is. There the user copies by hand. */
async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    prompt("Copy this:", text);
    return false;
  }
}
