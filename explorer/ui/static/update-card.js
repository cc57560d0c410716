// The card of the "One update" layout: the list of stages, and under it their working, with the current one lit.
import { el, setText } from "./dom.js";
import { explained } from "./terms.js";

/** Return the element for MathML from Python. The methods write it, and put no user's text in it. */
function mathElement(mathml) {
  const holder = el("span");
  holder.innerHTML = mathml;
  return holder.firstChild;
}

function stageWorking({ name, title, sentence, text, equations, symbols }, number) {
  const definitions = symbols.map(([symbol, meaning]) => el("li", {}, mathElement(symbol), `: ${meaning}`));
  return el("section", { class: "working-of-stage", "data-stage": name },
    el("p", {}, el("strong", { class: "stage-title" }, `${number}. ${title}. `), el("strong", { class: "outcome" }, `${sentence} `), text),
    equations.length > 0 && el("div", { class: "equations" }, equations.map(mathElement)),
    definitions.length > 0 && el("ul", { class: "symbols", "aria-label": "Symbols" }, definitions),
  );
}

export class UpdateCard {
  /** Each action is a function: `chooseMethod(key)`, `chooseStage(name)`, `toggle()` and `nextTrial()`. */
  constructor(actions) {
    this.actions = actions;
    this.choice = el("select", { "aria-label": "Method to open", onchange: () => actions.chooseMethod(this.choice.value) });
    this.toggleButton = explained("slow-motion", el("button", { class: "slow-motion", onclick: actions.toggle }));
    this.nextButton = el("button", { onclick: actions.nextTrial }, "Next trial");
    explained("next-update", this.nextButton);
    explained("method-to-open", this.choice);
    this.list = el("ol", { class: "stages", "aria-label": "Stages of the update", onkeydown: (event) => this.key(event) });
    explained("update-stages", this.list);
    this.pane = el("div", { class: "workings", tabindex: 0, role: "group", "aria-label": "Working of each stage" });
    this.footnote = el("p", { class: "footnote" });
    this.status = el("p", { class: "spoken", "aria-live": "polite" });
    this.node = el("section", { class: "card step" },
      el("header", {}, el("h2", {}, "One update of"), this.choice, this.toggleButton, this.nextButton),
      this.list,
      this.pane,
      this.footnote,
      this.status,
    );
    this.observer = new ResizeObserver(() => this.fit());
    this.observer.observe(this.pane);
  }

  showMethods(methods, chosen) {
    const choices = JSON.stringify(methods.map(({ key, label }) => [key, label]));
    if (choices !== this.choices) this.choice.replaceChildren(...methods.map(({ key, label }) => el("option", { value: key }, label)));
    this.choices = choices;
    this.choice.value = chosen.key;
  }

  /** List these stages. The buttons are kept where they can be, so that the focus stays on one. */
  showStages(stages) {
    const names = stages.map(({ name }) => name).join();
    if (names !== this.names) this.list.replaceChildren(...stages.map((stage, i) => this.stageItem(stage, i + 1)));
    this.names = names;
    this.buttons.forEach((button, i) => {
      setText(button.lastChild, stages[i].sentence);
      button.classList.toggle("skipped", !!stages[i].skipped);
    });
  }

  stageItem({ name, title }, number) {
    const button = el("button", { value: name, onclick: () => this.actions.chooseStage(name) },
      el("span", { class: "number" }, `${number}`),
      el("strong", {}, `${title} `),
      el("span", { class: "sentence" }),
    );
    return el("li", {}, button);
  }

  get buttons() {
    return [...this.list.querySelectorAll("button")];
  }

  showWorking(stages) {
    this.pane.replaceChildren(...stages.map((stage, i) => stageWorking(stage, i + 1)));
  }

  /** Show these nodes in place of any stage's working. */
  showInstead(...nodes) {
    this.pane.replaceChildren(...nodes);
    this.pane.scrollTop = 0;
  }

  /** Light this stage in the list and in the working. With no name, light none. */
  light(name) {
    for (const button of this.buttons) button.setAttribute("aria-current", button.value === name ? "step" : "false");
    for (const working of this.pane.children) working.classList.toggle("lit", !!name && working.dataset.stage === name);
    setText(this.status, this.pane.querySelector(".lit .outcome")?.textContent ?? "");
    if (name) this.fit();
  }

  /** Shrink equations that are too wide, and scroll the lit stage into view. Only the card's own pane scrolls. */
  fit() {
    const blocks = [...this.pane.querySelectorAll(".equations")];
    for (const block of blocks) block.style.setProperty("--zoom", 1);
    const zooms = blocks.map((block) => block.clientWidth / block.scrollWidth || 1);
    blocks.forEach((block, i) => block.style.setProperty("--zoom", zooms[i]));

    const lit = this.pane.querySelector(".lit");
    if (!lit) return;
    const { scrollTop, clientHeight } = this.pane;
    const bottom = lit.offsetTop + lit.offsetHeight;
    if (lit.offsetTop >= scrollTop && bottom <= scrollTop + clientHeight) return;
    // If the stage is too tall for the pane, its equations matter more than its first lines.
    const equations = lit.querySelector(".equations");
    const equationsBottom = equations ? equations.offsetTop + equations.offsetHeight : 0;
    this.pane.scrollTop = Math.max(lit.offsetTop, equationsBottom - clientHeight);
  }

  /** The up and down arrows go through the stages. Left and right are the player's, and step through the trials. */
  key(event) {
    const direction = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    const { buttons } = this;
    const next = buttons[buttons.indexOf(event.target) + direction];
    next?.focus();
    if (next) this.actions.chooseStage(next.value);
  }

  release() {
    this.observer.disconnect();
  }
}
