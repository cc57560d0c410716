// Plays a stage that was saved in a notebook or a page, with no Python. stage/snapshot.py writes what this reads.
import { bytesOf, decode, el } from "./dom.js";
import { installHelp } from "./help.js";
import { Stage } from "./stage.js";

const PANEL_CHECK_INTERVAL = 500; // milliseconds
const PANEL_CHECKS = 40;

export class SavedStage {
  /** `warning` says what does not work here. It appears after a moment, since Python may be about to answer. */
  constructor(text, warning) {
    // The stage has a shadow root of its own, so that neither its styles nor the page's reach the other.
    this.node = el("div", { class: "saved-stage", style: "height: 100%; min-height: inherit", "data-lm-suppress-shortcuts": true });
    this.loaded = this.load(text, warning);
  }

  /** Resolves to whether there is a scene to play. */
  async load(text, warning) {
    const unzipped = new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("gzip"));
    const saved = decode(await new Response(unzipped).text());
    if (this.isReleased) return false;
    const caption = el("p", { class: "saved-note" }, el("strong", {}, `A saved picture. ${warning} `), saved.caption);
    caption.title = caption.textContent;
    const app = el("div", { class: "app alone", tabindex: -1 }, caption);
    app.classList.toggle("with-headline", saved.hasHeadline);
    this.node.attachShadow({ mode: "open" }).append(el("style", {}, saved.styles), app);
    if (!saved.scene) return false;

    const stage = new Stage({ change: ({ layout, focus }) => stage.setView(layout ?? stage.wanted, focus) });
    this.stage = stage;
    app.prepend(stage.node);
    listenToKeys(app, stage);
    installHelp(app, { stage });
    stage.setView(saved.layout, saved.focus);
    stage.setScene(saved.scene, false);
    stage.player.setSpeed(saved.speed);
    stage.player.seekOrRestart(saved.trial);
    return true;
  }

  release() {
    this.isReleased = true;
    this.stage?.release();
  }
}

/** Give the player its keys while the focus is inside `app`. */
export function listenToKeys(app, stage) {
  app.addEventListener("keydown", (event) => stage.player.key(event));
  // After a click, the space bar should play or pause, and not press that button again.
  app.addEventListener("click", (event) => event.detail && event.target.closest("button") && app.focus({ preventScroll: true }));
}

const savedTextIn = (output) => output.querySelector('script[type="text/plain"]');

/** Put a playing stage in place of the still picture of the notebook output with this id. */
export function playSavedOutput(id, height, warning) {
  for (const output of document.querySelectorAll(`#${id}:not([data-started])`)) {
    output.dataset.started = "";
    const text = savedTextIn(output);
    const saved = new SavedStage(text.textContent, warning);
    const still = output.querySelector("img");
    output.addEventListener("taken", () => saved.release());
    output.replaceChildren(text, el("div", { style: `height: ${height}px` }, saved.node));
    leaveToPanel(id);
    saved.loaded.then((plays) => {
      if (plays || saved.isReleased || !still) return;
      output.replaceChildren(text, still, saved.node);
    });
  }
}

/** Empty the output as soon as Panel has the component that it belongs to, which a closed tab may keep from rendering. */
function leaveToPanel(id, checksLeft = PANEL_CHECKS) {
  const models = (window.Bokeh?.documents ?? []).flatMap((doc) => [...doc.all_models]);
  if (models.some((model) => model.saved_output === id)) takeSavedOutput(id);
  else if (checksLeft) setTimeout(leaveToPanel, PANEL_CHECK_INTERVAL, id, checksLeft - 1);
}

/** Empty the notebook output with this id, and return its saved text, for a component that shows it in its own place. */
export function takeSavedOutput(id) {
  const output = id && document.getElementById(id);
  const text = output && savedTextIn(output);
  if (!text) return "";
  output.dataset.started = "";
  output.dispatchEvent(new Event("taken"));
  output.replaceChildren(text);
  return text.textContent;
}
