// Makes whatever terms.js has marked explain itself.
//
//             a term                    a control with an action of its own
//   mouse     rest on it, or click      rest on it
//   touch     tap                       touch and hold
//   keyboard  Tab to it, or Enter       Tab to it
import { el } from "./dom.js";
import { HelpEntries } from "./help-entries.js";
import { HelpPopover } from "./help-popover.js";
import { enableTerms } from "./terms.js";

// In milliseconds. Passing over a control, or tabbing through it, shows nothing.
const HELP_REST_DELAY = 450;
const HELP_HOLD_DELAY = 500;
const HELP_HOLD_SLACK = 10; // pixels that a held finger may move

enableTerms(); // on loading, because a page makes some of its terms before it has an app to install help in

/**
 * Make the terms and controls inside `app` explain themselves. Every option may be left out.
 *
 * `stage` and `methods` (the registered ones) describe a user's own methods, and `knobs` a user's own knobs.
 * With a `dialog`, which is a HelpDialog, a method leads to its card, and "?" opens the dialog.
 */
export function installHelp(app, { stage, methods = [], knobs = {}, dialog } = {}) {
  const entries = new HelpEntries(() => [...methods, ...(stage?.scene?.methods ?? [])], knobs);
  dialog?.attach(app, entries);
  new HelpTriggers(app, entries, dialog).listen();
}

const markedAround = (node) => node.closest?.("[data-help]") ?? null;

/** Return whether explaining is all that this element does. A term inside a control leaves clicks to the control. */
const isPlainTerm = (node) => node.matches(".term") && !node.closest("button, summary, a");

/** A slider is dragged, so a pointer that rests on it is not asking for help. Its label is a term. */
const pointedAt = (event) => (event.target.matches("input[type=range]") ? null : markedAround(event.target));

class HelpTriggers {
  constructor(app, entries, dialog) {
    this.app = app;
    this.entries = entries;
    this.dialog = dialog;
    this.popover = new HelpPopover();
    this.announcer = el("div", { class: "help-announcer", "aria-live": "polite" });
    this.hovered = null;
    this.isKeptOpen = false; // by a click or a tap, so that moving the mouse away does not close it
    this.hold = null; // { anchor, x, y, explained }, while a finger is down on a control
  }

  listen() {
    this.app.classList.add("has-help");
    this.app.append(this.popover.node, this.announcer);
    const handlers = {
      pointermove: (event) => this.onPointerMove(event),
      pointerdown: (event) => this.onPointerDown(event),
      pointerup: () => clearTimeout(this.timer),
      pointercancel: () => clearTimeout(this.timer),
      contextmenu: (event) => this.onContextMenu(event),
      click: (event) => this.onClick(event),
      focusin: (event) => this.describe(event.target),
      focusout: () => this.popover.node.dataset.cause === "keyboard" && this.popover.close(),
      keydown: (event) => this.onKeyDown(event),
      keyup: (event) => this.onKeyUp(event),
    };
    for (const [name, handler] of Object.entries(handlers)) this.app.addEventListener(name, handler, true);
    this.app.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.hover(null));
  }

  after(delay, action) {
    clearTimeout(this.timer);
    this.timer = setTimeout(action, delay);
  }

  /** Open the explanation of `anchor`, and return its entry. With no anchor or no entry, close what is open. */
  show(anchor, cause) {
    const entry = anchor?.getClientRects().length ? this.entries.find(anchor.dataset.help) : undefined;
    this.isKeptOpen = false;
    if (entry) this.popover.open(anchor, entry, cause, this.wayToCard(entry, cause));
    else this.popover.close();
    return entry;
  }

  /** Open an explanation that was asked for outright, and have a screen reader say it. */
  showAndAnnounce(anchor, cause) {
    const entry = this.show(anchor, cause);
    this.isKeptOpen = true;
    this.announcer.replaceChildren(entry ? el("p", {}, `${entry.title}. ${entry.text}`) : "");
  }

  hasCard(entry) {
    return !!this.dialog && !!entry?.key.startsWith("method:");
  }

  wayToCard(entry, cause) {
    if (!this.hasCard(entry)) return null;
    if (cause === "keyboard") return el("p", { class: "hint" }, "Press ", el("kbd", {}, "?"), " for its card.");
    return el("button", { onclick: () => this.openCard(entry) }, "Open its card");
  }

  openCard(entry) {
    this.popover.close();
    this.dialog.open(entry.key);
  }

  onPointerMove(event) {
    if (event.pointerType === "mouse") {
      if (!event.buttons) this.hover(this.popover.node.contains(event.target) ? this.popover.node : pointedAt(event));
    } else if (this.hold && Math.hypot(event.clientX - this.hold.x, event.clientY - this.hold.y) > HELP_HOLD_SLACK) {
      clearTimeout(this.timer);
    }
  }

  /** Closing waits as long as opening does, which gives the pointer time to reach the popover. */
  hover(node) {
    if (node === this.hovered) return;
    this.hovered = node;
    clearTimeout(this.timer);
    const { anchor } = this.popover;
    const staysOpen = node === this.popover.node || node === anchor || (!node && this.isKeptOpen);
    if (!staysOpen) this.after(HELP_REST_DELAY, () => this.show(node, "mouse"));
  }

  onPointerDown(event) {
    clearTimeout(this.timer); // whoever presses a control has no need of its explanation
    this.hold = null;
    const anchor = pointedAt(event);
    if (event.pointerType === "mouse" || !anchor || anchor.matches("input")) return;
    this.hold = { anchor, x: event.clientX, y: event.clientY, explained: false };
    this.after(HELP_HOLD_DELAY, () => this.explainHeld());
  }

  explainHeld() {
    if (!this.hold || this.hold.explained) return;
    this.hold.explained = true;
    this.showAndAnnounce(this.hold.anchor, "touch");
  }

  /** A phone may take a touch for a long press before our own delay is over. */
  onContextMenu(event) {
    if (!this.hold) return;
    event.preventDefault();
    this.explainHeld();
  }

  onClick(event) {
    const { hold } = this;
    this.hold = null;
    const anchor = markedAround(event.target);
    const endsHold = hold?.explained && event.detail > 0; // a key's click has no detail
    const isOnTerm = anchor && isPlainTerm(anchor);
    if (!endsHold && !isOnTerm) return;
    // Neither the control that was held nor a plot around the term is to act.
    event.preventDefault();
    event.stopPropagation();
    if (!endsHold) this.activate(anchor, hold ? "touch" : "mouse");
  }

  activate(anchor, cause) {
    clearTimeout(this.timer);
    const entry = this.entries.find(anchor.dataset.help);
    if (this.hasCard(entry)) this.openCard(entry);
    else if (this.popover.anchor === anchor && this.isKeptOpen) this.popover.close();
    else this.showAndAnnounce(anchor, cause);
  }

  /** Give the focused element the description that a screen reader says after its name. */
  describe(focused) {
    const anchor = markedAround(focused);
    const entry = anchor && this.entries.find(anchor.dataset.help);
    if (entry) focused.setAttribute("aria-description", `${entry.title}. ${entry.text}`);
  }

  onKeyDown(event) {
    clearTimeout(this.timer);
    if (event.key !== "Enter" || !isPlainTerm(event.target)) return;
    event.preventDefault();
    event.stopPropagation();
    this.activate(event.target, "keyboard");
  }

  /** Tab comes up on the element that it moved to. Focus that a click or a script gave shows nothing. */
  onKeyUp({ key, target }) {
    if (key !== "Tab") return;
    this.after(HELP_REST_DELAY, () => target.matches(":focus") && this.show(markedAround(target), "keyboard"));
  }
}
