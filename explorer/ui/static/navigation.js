// Moving between views: the browser's history, a question before leaving, and a sign that a view is loading.
import { el, setText } from "./dom.js";

const ADDRESS_DELAY = 200; // milliseconds. Browsers limit how often the address may change

/** Gives each change of view or lesson an entry in the browser's history, so that Back and Forward move between them. */
export class ViewHistory {
  /** `reopen` is called with the entry that Back or Forward leads to. */
  constructor(reopen) {
    /** The other views' settings, if this page is a reload. A link holds only those of the view on show. */
    this.keptBeforeReload = history.state?.kept;
    window.addEventListener("popstate", ({ state }) => state?.view && reopen(state));
  }

  /** Call this whenever the view or its settings may have changed. `link` returns the address that they have. */
  note(entry, link) {
    clearTimeout(this.timer);
    if (!this.started) history.replaceState(entry, "");
    else if (isAnotherPlace(history.state, entry)) history.pushState(entry, "", link());
    else if (entry.lesson && !history.state.lesson) history.replaceState(entry, ""); // at once, since the next may follow
    this.started = true;
    this.timer = setTimeout(() => history.replaceState(entry, "", link()), ADDRESS_DELAY);
  }

  /** Call this before the settings on show are replaced all at once, so that Back brings them back. */
  keep(settings, address) {
    clearTimeout(this.timer);
    const entry = history.state;
    history.replaceState({ ...entry, settings }, "", address);
    history.pushState(entry, "", address);
  }
}

/** An entry has no `lesson` outside Lessons, or while it is not yet known which one that view will open on. */
function isAnotherPlace(before, entry) {
  if (before?.view !== entry.view) return true;
  return !!before.lesson && !!entry.lesson && before.lesson !== entry.lesson;
}

/** Has the browser ask before the page is closed, reloaded or left, whenever `wouldLoseWork()` is true. */
export function askBeforeLeaving(wouldLoseWork) {
  window.addEventListener("beforeunload", (event) => wouldLoseWork() && event.preventDefault());
}

const LOADING = { live: "Loading the live view…", lessons: "Loading the lesson…", compare: "Loading Compare…", data: "Loading Your data…" };

/** Covers a view until Python has sent it, or says why Python could not. */
export function viewCover() {
  const text = el("p", { role: "status" });
  const node = el("div", { class: "cover", hidden: true }, text);
  node.show = (view, loading, failure) => {
    node.hidden = !loading && !failure;
    node.classList.toggle("failed", !loading);
    setText(text, loading ? LOADING[view] : failure);
  };
  return node;
}
