// The Help dialog: the glossary, the methods' cards and the keys. Its content exists only while it is open.
import { el, segmented, setText } from "./dom.js";
import { GLOSSARY } from "./generated-glossary.js";
import { withMathSubscripts } from "./help-entries.js";
import { builtInCards, definitionList, methodCard } from "./method-card.js";
import { explained } from "./terms.js";

const HELP_PAGES = { glossary: "Glossary", methods: "Methods", keys: "Keys" };
const SHORTCUTS = {
  Playing: [
    [["Space", "K"], "Play or pause"],
    [["←", "→"], "Step one trial; with Shift, ten"],
    [["Home"], "Play from the start"],
    [["End"], "Go to the last trial"],
    [["+", "−"], "Faster, slower"],
  ],
  Presenting: [
    [["Page Down", "Page Up"], "In Present, step through the story or the lessons"],
    [["Escape"], "Close an explanation; then, leave Present"],
  ],
  "Getting help": [
    [["Tab"], "Move to the next control or underlined word, and show its explanation"],
    [["?"], "Open Help, at the control or word that has the focus"],
  ],
};

/** Return text in the form that searches compare, so that "recentring" finds "Re-centring" and "rcls" finds r_cls. */
const searchable = (text) => text.toLowerCase().replaceAll(/[-_–'’]/g, "");

/** Return the glossary's entries that hold every word of the query, under their headings. */
function glossaryGroups(query) {
  const words = searchable(query).split(/\s+/).filter(Boolean);
  const holdsWords = (text) => words.every((word) => searchable(text).includes(word));
  const groups = new Map(words.length ? [["Best matches", []]] : []);
  for (const [key, entry] of Object.entries(GLOSSARY)) {
    if (!holdsWords(`${entry.title} ${entry.text}`)) continue;
    const heading = words.length && holdsWords(entry.title) ? "Best matches" : entry.group;
    groups.set(heading, [...(groups.get(heading) ?? []), { key, ...entry }]);
  }
  return [...groups].filter(([, entries]) => entries.length);
}

export class HelpDialog {
  /**
   * `wholePage` says that the app owns the page, so "?" works wherever the focus is. `examples` opens the settings of
   * a card's example: it has `open(settings)` and, if the page has an address, `address(settings)`.
   */
  constructor({ wholePage = false, examples } = {}) {
    this.wholePage = wholePage;
    this.examples = examples;
    this.methodKey = "method:static"; // the card that was last on show
    this.node = el("dialog", {
      class: "help-dialog",
      "aria-label": "Help",
      onkeydown: (event) => this.onKey(event),
      // The content fills the dialog, so only the backdrop around it is the dialog's own.
      onpointerdown: (event) => (this.pressedBackdrop = event.target === this.node),
      onclick: (event) => this.pressedBackdrop && event.target === this.node && this.node.close(),
      onclose: () => this.node.open || this.node.replaceChildren(),
    });
  }

  /** Return a button that opens the dialog, for a header. */
  button() {
    return explained("help", el("button", { class: "help-button", "aria-label": "Help", "aria-haspopup": "dialog", onclick: () => this.open() }, "Help"));
  }

  /** `installHelp` calls this. */
  attach(app, entries) {
    this.entries = entries;
    app.append(this.node);
    (this.wholePage ? document : app).addEventListener("keydown", (event) => {
      if (event.key !== "?") return;
      const focused = event.composedPath()[0];
      const isTyping = focused.isContentEditable || focused.matches?.("textarea, input:not([type=range], [type=checkbox])");
      if (isTyping || !app.isConnected || app.querySelector("dialog[open]")) return;
      event.preventDefault();
      this.open(focused.closest?.("[data-help]")?.dataset.help);
    });
  }

  /** Open at the card or the glossary entry with this key, or else at the top of the glossary. */
  open(key = "") {
    const entry = this.entries.find(key);
    this.tabs = segmented("Parts of Help", HELP_PAGES, (page) => this.showPage(page));
    this.body = el("div", { class: "help-body" });
    const close = el("button", { onclick: () => this.node.close() }, "Close");
    this.node.replaceChildren(el("header", {}, el("h2", {}, "Help"), this.tabs, close), this.body);
    if (!this.node.open) this.node.showModal();
    if (entry?.key.startsWith("method:")) this.openCard(entry.key);
    else this.openGlossary(entry?.key);
  }

  onKey(event) {
    event.stopPropagation(); // the player and presenter mode are behind the dialog
    if (event.key !== "Escape") return;
    event.preventDefault(); // a search field would only clear itself
    this.node.close();
  }

  showPage(page) {
    const build = { glossary: () => this.glossaryPage(), methods: () => this.methodsPage(), keys: () => keysPage() }[page];
    this.tabs.show(page);
    this.body.dataset.page = page;
    this.body.replaceChildren(...build());
  }

  openCard(key) {
    this.methodKey = key;
    this.showPage("methods");
    this.body.querySelector("[aria-pressed=true]")?.scrollIntoView({ block: "nearest" });
    this.body.querySelector("h3").focus();
  }

  openGlossary(key) {
    this.showPage("glossary");
    const row = [...this.body.querySelectorAll("[data-entry]")].find((each) => each.dataset.entry === key);
    if (row) {
      row.classList.add("chosen");
      row.tabIndex = -1;
      row.focus();
    } else if (!matchMedia("(pointer: coarse)").matches) {
      this.body.querySelector("input").focus(); // on a phone, its keyboard would cover the glossary
    }
  }

  glossaryPage() {
    const list = scrollingPane("Entries");
    const count = el("p", { class: "hint", "aria-live": "polite" });
    const showMatches = (query) => {
      const groups = glossaryGroups(query);
      const nMatches = groups.flatMap(([, entries]) => entries).length;
      const found = nMatches ? `${nMatches} found.` : "Nothing found. Try a shorter word.";
      setText(count, query.trim() ? found : "On the page, point at or tap any word with a dotted underline. Point at a button, or touch and hold it.");
      list.replaceChildren(...groups.flatMap(([heading, entries]) => [el("h3", {}, heading), this.glossaryList(entries)]));
      list.scrollTop = 0;
    };
    const label = "Search the glossary";
    const search = el("input", { type: "search", placeholder: label, "aria-label": label, oninput: () => showMatches(search.value) });
    showMatches("");
    return [el("div", { class: "help-search" }, search, count), list];
  }

  glossaryList(entries) {
    const name = ({ key, title }) => {
      if (!key.startsWith("method:")) return withMathSubscripts(title);
      return el("button", { class: "help-link", onclick: () => this.openCard(key) }, title);
    };
    const list = definitionList(entries.map((entry) => [name(entry), withMathSubscripts(entry.text)]), "glossary");
    entries.forEach(({ key }, i) => (list.children[i].dataset.entry = key));
    return list;
  }

  methodsPage() {
    const labels = Object.fromEntries(builtInCards().map(({ key, label }) => [`method:${key}`, label]));
    for (const method of this.entries.methods()) {
      const entry = this.entries.find(`method:${method.key}`);
      labels[entry.key] ??= entry.title;
    }
    const pane = scrollingPane("Card");
    const linkTo = this.examples && ((settings, words) => this.exampleLink(settings, words));
    const showCard = (key) => {
      this.methodKey = key;
      names.show(key);
      pane.replaceChildren(methodCard(this.entries.find(key), this.entries, linkTo));
      pane.scrollTop = 0;
    };
    const names = segmented("Cards", labels, showCard, "help-methods");
    showCard(this.methodKey in labels ? this.methodKey : "method:static");
    return [names, pane];
  }

  exampleLink(settings, words) {
    const address = this.examples.address?.(settings);
    const follow = (event) => {
      if (address && (event.ctrlKey || event.metaKey || event.shiftKey)) return; // the browser opens another tab
      event.preventDefault();
      this.node.close();
      this.examples.open(settings);
    };
    return el(address ? "a" : "button", { class: "help-link", href: address, onclick: follow }, words);
  }
}

function scrollingPane(label, ...content) {
  return el("div", { class: "help-pane", role: "region", "aria-label": label, tabindex: 0 }, ...content);
}

function keysPage() {
  const sections = Object.entries(SHORTCUTS).flatMap(([heading, rows]) => {
    const pairs = rows.map(([keys, action]) => [keys.map((key) => el("kbd", {}, key)), action]);
    return [el("h3", {}, heading), definitionList(pairs, "glossary")];
  });
  return [scrollingPane("List of keys", sections)];
}

/** Return the `examples` of a HelpDialog in the app. Each starts from the defaults, so earlier settings cannot spoil it. */
export function examplesInLive(spec, host) {
  // These change no result. A lesson is left out because naming one opens it.
  const leftAlone = ["presenter", "pinned", "controls", "speed", "study", "lesson", "predict_first"];
  const defaults = Object.fromEntries(Object.entries(spec.defaults).filter(([name]) => !leftAlone.includes(name)));
  return {
    open(settings) {
      host.keepSettings();
      host.change({ ...defaults, ...settings });
    },
    address: (settings) => spec.served && host.shareable({ ...spec.defaults, ...settings }),
  };
}
