// The bar across the top: the views, sharing, and presenter mode.
import { el, segmented, setText } from "./dom.js";
import { explained, explainedChoices } from "./terms.js";

const VIEWS = { live: "Live", lessons: "Lessons", compare: "Compare", data: "Your data" };
const EXPORTS = {
  html: "The run, playing offline (HTML)",
  report: "A report of the scores",
  png: "The plots and scores (PNG)",
  svg: "The plots and scores (SVG)",
  gif: "The run, animated (GIF)",
  json: "Save settings (JSON)",
};
const VIEW_HELP_KEYS = { live: "view-live", lessons: "view-lessons", compare: "view-compare", data: "view-data" };
const EXPORT_HELP_KEYS = { html: "export-html", report: "export-report", png: "export-picture", svg: "export-picture", gif: "export-picture", json: "settings-file" };
const LARGEST_SETTINGS_FILE = 100_000;
const MOST_OF_A_LESSONS_FILE = 300_000;

export function header(spec, host) {
  const tabs = explainedChoices(VIEW_HELP_KEYS, segmented("Views", VIEWS, (view) => host.openView(view), "tabs"));
  const copyLabel = spec.served ? "Copy link" : "Copy as Python";
  const copyHelpKey = spec.served ? "copy-link" : "copy-python";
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
  const item = (helpKey, text, onclick) => explained(helpKey, el("button", { onclick }, text));
  const exports = Object.entries(EXPORTS).map(([kind, text]) => item(EXPORT_HELP_KEYS[kind], text, () => host.send({ do: "export", kind, trial: host.trial() })));
  const menu = el("details", {
    class: "menu",
    onkeydown: (event) => event.key === "Escape" && (menu.open = false),
    onfocusout: (event) => event.relatedTarget && !menu.contains(event.relatedTarget) && (menu.open = false),
  },
    explained("export", el("summary", {}, "Export")),
    el("div", { onclick: () => (menu.open = false) },
      exports,
      explained(copyHelpKey, el("button", { class: "narrow", onclick: () => copyText(host.shareable()) }, copyLabel)),
      item("settings-file", "Load settings…", () => picker.click()),
      item("export-course", "All lessons, as an offline course", () => host.send({ do: "course" })),
      item("lessons-file", "Load your own lessons…", () => lessonsPicker.click()),
      spec.served && item("bare-link", "Copy link without controls", () => copyText(host.shareable({ controls: 0 }))),
    ),
  );
  const present = explained("present", el("button", { onclick: () => host.togglePresenter() }, "Present"));
  const busy = el("span", { class: "busy", role: "status" });
  const recording = el("button", { class: "recording", hidden: true, onclick: () => host.change({ view: "live", source: "stream" }) }, "● Recording");
  let staged;
  const node = el("header", { class: "bar" }, el("strong", { class: "brand" }, el("i"), el("i"), "BCI Drift Explorer"), tabs, busy, explained("recording", recording), explained(copyHelpKey, copy), menu, present, host.helpButton, picker, lessonsPicker);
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
