// The bar across the top: the views, sharing, and presenter mode.
import { el, segmented } from "./dom.js";

const VIEWS = { live: "Live", lessons: "Lessons", compare: "Compare", data: "Your data" };
const EXPORTS = {
  html: "The run, playing offline (HTML)",
  report: "A report of the scores",
  png: "The plots at this trial (PNG)",
  svg: "The plots at this trial (SVG)",
  gif: "The run, animated (GIF)",
  json: "Save settings (JSON)",
};
const LARGEST_SETTINGS_FILE = 100_000;

export function header(spec, host) {
  const tabs = segmented("Views", VIEWS, (view) => host.openView(view), "tabs");
  const copyLabel = spec.served ? "Copy link" : "Copy as Python";
  const copy = el("button", {
    onclick: async () => {
      copy.textContent = (await copyText(host.shareable())) ? "Copied" : copyLabel;
      setTimeout(() => (copy.textContent = copyLabel), 1500);
    },
  }, copyLabel);
  const picker = el("input", {
    type: "file", accept: ".json", hidden: true, "aria-label": "Settings file",
    onchange: async () => {
      const bytes = new Uint8Array(await picker.files[0].slice(0, LARGEST_SETTINGS_FILE).arrayBuffer());
      host.send({ do: "load", content: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) });
      picker.value = "";
    },
  });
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
      spec.served && item("Copy link without controls", () => copyText(host.shareable({ controls: 0 }))),
    ),
  );
  const present = el("button", { title: "Enlarge the stage. Escape leaves.", onclick: () => host.togglePresenter() }, "Present");
  const busy = el("span", { class: "busy", role: "status" });
  const node = el("header", { class: "bar" }, el("strong", { class: "brand" }, el("i"), el("i"), "BCI Drift Explorer"), tabs, busy, copy, menu, present, picker);
  node.show = (state) => {
    tabs.show(state.values.view);
    const staged = ["live", "lessons"].includes(state.values.view);
    for (const needsStage of [present, ...exports.slice(0, -1)]) needsStage.hidden = !staged;
    busy.textContent = state.busy;
    present.setAttribute("aria-pressed", !!state.values.presenter);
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
