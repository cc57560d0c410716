// What Panel's page leaves out: a viewport for phones, and landmarks for the views that Python lays out.
import { el } from "./dom.js";

export function fitToDevice() {
  document.documentElement.lang ||= "en";
  if (document.querySelector('meta[name="viewport"]')) return;
  document.head.append(el("meta", { name: "viewport", content: "width=device-width, initial-scale=1, minimum-scale=1" }));
}

/** The other views are the deck's siblings. They come and go, and are dimmed with it while it is stale. */
export class OtherViews {
  constructor(frame) {
    this.frame = frame;
    this.stale = false;
    this.observer = new MutationObserver(() => this.mark());
  }

  mark(stale = this.stale) {
    this.stale = stale;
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
