// The small box that holds one explanation. It is in the browser's top layer, so no ancestor can clip it.
import { el } from "./dom.js";
import { entryText, withMathSubscripts } from "./help-entries.js";

const POPOVER_GAP = 8; // pixels, from what it explains and from the edges of the window

/** Return the top left corner for a box of this size: beside the sidebar if it fits, or else under or over `anchor`. */
function popoverCorner(anchor, { width, height }, prefersAbove) {
  const target = anchor.getBoundingClientRect();
  const lastLeft = document.documentElement.clientWidth - width - POPOVER_GAP;
  const lastTop = window.innerHeight - height - POPOVER_GAP;
  const inWindow = (left, top) => ({
    left: Math.max(Math.min(left, lastLeft), POPOVER_GAP),
    top: Math.max(Math.min(top, lastTop), POPOVER_GAP),
  });
  // Beside the sidebar or a menu, it covers none of their other controls.
  const column = anchor.closest(".controls, .menu > div")?.getBoundingClientRect();
  if (column && column.right + POPOVER_GAP <= lastLeft) return inWindow(column.right + POPOVER_GAP, target.top - POPOVER_GAP);
  if (column && column.left - width >= 2 * POPOVER_GAP) return inWindow(column.left - width - POPOVER_GAP, target.top - POPOVER_GAP);

  const above = target.top - height - POPOVER_GAP;
  const below = target.bottom + POPOVER_GAP;
  const goesAbove = above >= POPOVER_GAP && (prefersAbove || below > lastTop);
  return inWindow(target.left + (target.width - width) / 2, goesAbove ? above : below);
}

export class HelpPopover {
  constructor() {
    this.anchor = null;
    this.node = el("div", { class: "help-popover", popover: "manual", role: "tooltip", hidden: true });
  }

  /**
   * Show an entry next to `anchor`. `cause` is "mouse", "touch" or "keyboard". `footer` is a node to end with.
   * Until it is closed, it listens to the whole window, since the focus may be anywhere.
   */
  open(anchor, entry, cause, footer) {
    this.close();
    this.anchor = anchor;
    this.node.dataset.cause = cause;
    const title = entry.isUsers ? entry.title : withMathSubscripts(entry.title);
    this.node.replaceChildren(el("strong", {}, title), el("p", {}, entryText(entry)), footer ?? "");
    this.node.hidden = false;
    this.node.showPopover?.();
    // A finger hides what is below it.
    const { left, top } = popoverCorner(anchor, this.node.getBoundingClientRect(), cause === "touch");
    this.node.style.translate = `${Math.round(left)}px ${Math.round(top)}px`;

    this.listening = new AbortController();
    const options = { capture: true, signal: this.listening.signal };
    const closeIfMoved = ({ target }) => (target === document || holdsAcrossShadows(target, anchor)) && this.close();
    window.addEventListener("keydown", (event) => this.onKey(event), options);
    window.addEventListener("pointerdown", (event) => this.onPress(event), options);
    window.addEventListener("resize", () => this.close(), options);
    // A scroll event does not leave its shadow root.
    for (const root of [window, anchor.getRootNode()]) root.addEventListener("scroll", closeIfMoved, options);
  }

  close() {
    if (!this.anchor) return;
    this.anchor = null;
    this.listening.abort();
    if (this.node.isConnected) this.node.hidePopover?.();
    this.node.hidden = true;
    this.node.replaceChildren();
  }

  onKey(event) {
    if (event.key === "Shift") return;
    // Enter on a term toggles its explanation, which help.js sees to.
    if (event.key === "Enter" && event.composedPath()[0].matches?.(".term")) return;
    if (event.key === "Escape" && this.node.isConnected) {
      event.preventDefault();
      event.stopPropagation(); // or it would leave presenter mode too
    }
    this.close();
  }

  onPress(event) {
    const path = event.composedPath();
    const isOnOwnTerm = path.includes(this.anchor) && this.anchor.matches(".term");
    if (!isOnOwnTerm && !path.includes(this.node)) this.close();
  }
}

function holdsAcrossShadows(ancestor, node) {
  return !!node && (ancestor.contains(node) || holdsAcrossShadows(ancestor, node.getRootNode().host));
}
