// The card of files on Your data. Python holds all of its state, but for which folded lines are open. See file_card.py.
import { el, setText } from "./dom.js";
import { holdInPlace } from "./hold-in-place.js";
import { keyedList, keyedSelect } from "./keyed-list.js";
import { capitalised, roleTable } from "./role-table.js";

function textLines(tag, parent) {
  return keyedList(parent, (text) => text, (text) => Object.assign(el(tag, {}, text), { show() {} }));
}

/** A line that reports on the last change, if that was made in this file. */
function outcomeLine(file) {
  const node = el("p", { "aria-live": "polite" });
  node.show = (status) => {
    const isHere = status?.file === file;
    node.className = isHere && status.text ? `outcome outcome-${status.kind}` : "";
    setText(node, isHere ? status.text : "");
  };
  return node;
}

function fileItem(name, state, act) {
  const [problem, leftOut] = [el("p", { class: "refusal" }), el("p", { class: "left-out" })];
  const about = el("div", { class: "quiet" });
  const showAbout = textLines("p", about);
  const use = keyedSelect({ "aria-label": "Use as" }, (value) => act("use", name, "", value));
  const up = el("button", { onclick: () => up.ariaDisabled === "true" || act("move up", name) }, "Move up");
  const controls = el("div", { class: "controls" }, el("span", { class: "quiet", "aria-hidden": "true" }, "Use as"), use, up);
  const [summary, toCheck] = [el("span", { class: "quiet" }), el("span", { class: "badge" })];
  const toggle = el("button", { class: "disclosure", onclick: () => act(table ? "close" : "open", name) }, state.tableTitle);
  const contents = el("div", { class: "contents" }, toggle, toCheck, summary);
  const outcome = outcomeLine(name);
  const node = el("li", {},
    el("div", { class: "file" }, el("div", { class: "about" }, el("strong", {}, name), problem, leftOut, about), controls),
    contents,
    outcome,
  );
  let table = null;
  node.file = name;

  node.show = ({ file, status }) => {
    setText(problem, file.problem ?? "");
    setText(leftOut, file.leftOut ? `Left out: ${file.leftOut}.` : "");
    showAbout(file.lines);
    controls.hidden = !file.uses.length;
    const isOverruled = (value) => file.leftOut && value === file.use && value !== file.uses.at(-1);
    use.show(file.uses.map((value) => [value, isOverruled(value) ? `${value} (left out)` : value]), file.use ?? "");
    use.disabled = file.uses.length < 2;
    up.ariaDisabled = String(!file.canMoveUp); // a disabled button would lose the focus on reaching the top
    contents.hidden = !file.summary;
    toggle.setAttribute("aria-expanded", Boolean(file.rows));
    setText(summary, file.summary);
    setText(toCheck, file.nMarked ? `${file.nMarked} to check` : "");
    if (file.rows && !table) {
      table = roleTable(`What ${name} holds`, state.meanings, (what, item, role) => act(what, name, item, role));
      contents.after(table);
    } else if (!file.rows) {
      table?.remove();
      table = null;
    }
    table?.show(file.rows);
    outcome.show(status);
  };
  return node;
}

/** Lists the roles that the visitor has given. Each can be taken back here, whatever has become of its file. */
function givenRoles(heading, act) {
  const list = el("ul", { "aria-label": "Your roles" });
  const takeBack = (...action) => {
    heading.focus({ preventScroll: true }); // the button is about to go
    act(...action);
  };
  const showChips = keyedList(list, ([name]) => name, ([name]) => {
    const text = el("span");
    const label = `Detect the role of ${name}`;
    const remove = el("button", { "aria-label": label, title: label, onclick: () => takeBack("role", "", name) }, "×");
    return Object.assign(el("li", {}, text, remove), { show: ([, role]) => setText(text, `${name}: ${capitalised(role)}`) });
  });
  const node = el("div", { class: "given" }, list, el("button", { onclick: () => takeBack("detect all") }, "Detect all roles"));
  node.show = ({ given, classesAreChosen }) => {
    node.hidden = !given.length && !classesAreChosen;
    showChips(given);
  };
  return node;
}

function passedOverFiles() {
  const [summary, list] = [el("summary"), el("ul", { class: "quiet", tabindex: 0, "aria-label": "Files passed over" })];
  const showFiles = textLines("li", list);
  const node = el("details", {}, summary, list);
  node.show = ({ passedOver, nPassedOver }) => {
    const nUnlisted = nPassedOver - passedOver.length;
    node.hidden = !nPassedOver;
    setText(summary, nPassedOver === 1 ? "1 other file was passed over" : `${nPassedOver} other files were passed over`);
    showFiles([...passedOver.map(([name, why]) => `${name}: ${why}.`), ...(nUnlisted ? [`And ${nUnlisted} more.`] : [])]);
  };
  return node;
}

export function render({ model }) {
  const heading = el("h3", { tabindex: -1 }, "Files, in order of time");
  const [given, outcome, passedOver] = [givenRoles(heading, act), outcomeLine(""), passedOverFiles()];
  const list = el("ol", { "aria-label": "Files" });
  let state = null;
  const showFiles = keyedList(list, ({ file }) => file.name, ({ file }) => fileItem(file.name, state, act));
  let release = null;

  function act(what, file = "", name = "", value = "") {
    model.send_msg({ do: what, file, name, value });
    if (what === "open" || what === "close") return;
    release?.();
    const changed = [...list.children].find((item) => item.file === file);
    const anchor = changed?.querySelector(name ? ".roles" : ".file") ?? heading;
    release = holdInPlace(anchor, () => state.status?.kind === "working");
  }

  function show() {
    state = JSON.parse(model.state);
    if (!state) return;
    given.show(state);
    outcome.show(state.status);
    showFiles(state.files.map((file) => ({ file, status: state.status })));
    passedOver.show(state);
  }

  model.on("state", show);
  show();
  return el("div", { class: "file-list" }, el("div", { class: "top" }, heading, given), outcome, list, passedOver);
}
