// Adds what Panel's page leaves out: a viewport for phones, and landmarks for the views that Python lays out.
import { el } from "./dom.js";

/** Give the page a language and a viewport, unless it has them. */
export function fitToDevice() {
  document.documentElement.lang ||= "en";
  if (document.querySelector('meta[name="viewport"]')) return;
  document.head.append(el("meta", { name: "viewport", content: "width=device-width, initial-scale=1, minimum-scale=1" }));
}

/** Looks after Compare and Your data, which Panel adds beside the app's shell at any time. */
export class OtherViews {
  constructor(frame) {
    this.frame = frame;
    this.stale = false;
    this.observer = new MutationObserver(() => this.mark());
  }

  stop() {
    this.observer.disconnect();
  }

  /** Make each of those views a main landmark, and dim and disable it while the page is stale. */
  mark(stale = this.stale) {
    this.stale = stale;
    // Panel gives each component a shadow root. The views are in the one around ours.
    const parent = this.frame.getRootNode().host?.getRootNode();
    if (!parent) return;
    this.observer.observe(parent, { childList: true });
    for (const view of parent.querySelectorAll(".view")) {
      view.setAttribute("role", "main");
      view.inert = stale;
      view.style.opacity = stale ? 0.35 : "";
    }
  }
}
