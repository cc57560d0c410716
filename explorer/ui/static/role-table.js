// One file's table of roles. Items that share their kind, role and reason are folded into a line that can be opened.
import { el, setText } from "./dom.js";
import { keyedList, keyedSelect } from "./keyed-list.js";

// The fewest rows that are folded. Data are seldom of interest one by one, and rows that need attention always are.
const FOLD_DATA_FROM = 4;
const FOLD_OTHERS_FROM = 8;
const FOLD_MARKED_FROM = 25;
const NAMES_IN_A_FOLD = 6;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const rowKey = ({ kind, name }) => JSON.stringify([kind, name]);
const likeness = ({ kind, role, reason, marked }) => JSON.stringify([kind, role, reason, marked]);

function foldsFrom({ kind, role, marked }) {
  if (marked) return FOLD_MARKED_FROM;
  return kind === "channel" || role === "data" ? FOLD_DATA_FROM : FOLD_OTHERS_FROM;
}

/** Returns the lines on show. `openFolds` has the rows' keys for each open fold: a row stays in it whatever its role. */
function linesOf(rows, openFolds) {
  const foldOf = new Map([...openFolds].flatMap(([fold, keys]) => keys.map((key) => [key, fold])));
  const groups = new Map();
  for (const row of rows) {
    const key = foldOf.get(rowKey(row)) ?? likeness(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  const lines = [];
  for (const row of rows) {
    const fold = foldOf.get(rowKey(row)) ?? likeness(row);
    const members = groups.get(fold);
    const isOpen = openFolds.has(fold);
    if (!isOpen && members.length < foldsFrom(row)) lines.push(row);
    else if (row === members[0]) {
      lines.push({ fold, members, isOpen }, ...(isOpen ? members.map((member) => ({ ...member, inFold: true })) : []));
    }
  }
  return lines;
}

function roleOptions({ kind, role, chosen, offered }, meanings) {
  let detect = role === "undecided" ? "Undecided" : `${capitalised(role)} (detected)`;
  if (chosen) detect = kind === "code" ? "Detect the classes" : "Detect";
  return [["", detect], ...offered.map((each) => [each, capitalised(each), meanings[each]])];
}

function itemLine({ kind, name }, meanings, choose) {
  const label = `Role of ${kind} ${name}`;
  const select = keyedSelect({ "aria-label": label }, (role) => choose(kind === "code" ? "code" : "role", name, role));
  const [holds, reason] = ["holds", "why"].map((style) => el("td", { class: style }));
  const fixedRole = el("span", { class: "fixed" });
  const line = el("tr", {},
    el("th", { scope: "row" }, name),
    el("td", { class: "kind" }, kind),
    holds,
    el("td", { class: "role" }, select, fixedRole),
    reason,
  );
  line.key = rowKey({ kind, name });
  let shown = "";
  line.show = (row) => {
    const wanted = JSON.stringify(row);
    if (wanted === shown && select.value === row.chosen) return; // of hundreds of rows, few change at a time
    shown = wanted;
    line.classList.toggle("marked", row.marked);
    line.classList.toggle("in-fold", Boolean(row.inFold));
    select.classList.toggle("chosen", Boolean(row.chosen));
    select.hidden = !row.offered.length;
    select.show(roleOptions(row, meanings), row.chosen);
    setText(fixedRole, select.hidden ? capitalised(row.role) : "");
    setText(holds, row.holds);
    setText(reason, row.reason);
  };
  return line;
}

function foldLine(toggle) {
  const button = el("button", { class: "disclosure" });
  const [names, reason] = [el("td", { class: "holds", colspan: 2 }), el("td", { class: "why" })];
  const role = el("span", { class: "fixed" });
  const line = el("tr", {}, el("th", { scope: "row" }, button), names, el("td", { class: "role" }, role), reason);
  let shownFold;
  button.addEventListener("click", () => toggle(shownFold));
  line.show = (fold) => {
    const { members, isOpen } = fold;
    const distinct = (part) => [...new Set(members.map((member) => member[part]))];
    const [noun, ...rest] = members[0].kind.split(" ");
    const first = members.slice(0, NAMES_IN_A_FOLD).map(({ name }) => name);
    line.classList.toggle("marked", members.some(({ marked }) => marked));
    shownFold = fold;
    button.setAttribute("aria-expanded", isOpen);
    setText(button, [members.length, noun + (members.length === 1 ? "" : "s"), ...rest].join(" "));
    setText(names, [...first, ...(members.length > first.length ? ["…"] : [])].join(", "));
    setText(role, capitalised(distinct("role").join(", ")));
    setText(reason, distinct("reason").length === 1 ? members[0].reason : "");
  };
  return line;
}

/** `choose(what, name, role)` is called when a role is changed. The node's `show` takes the rows. */
export function roleTable(label, meanings, choose) {
  const openFolds = new Map();
  let rows = [];
  const body = el("tbody");
  const headings = ["Name", "Kind", "Holds", "Role", "Why"].map((text) => el("th", { scope: "col" }, text));
  const node = el("div", { class: "roles" }, el("table", { "aria-label": label }, el("thead", {}, el("tr", {}, headings)), body));
  const showLines = keyedList(body, (line) => line.fold ?? rowKey(line), (line) =>
    line.fold ? foldLine(toggle) : itemLine(line, meanings, choose),
  );

  function toggle({ fold, members }) {
    if (!openFolds.delete(fold)) openFolds.set(fold, members.map(rowKey));
    node.show(rows);
  }

  node.show = (newRows) => {
    rows = newRows;
    // The row that has the focus is not folded away under the visitor's hand.
    const focused = node.getRootNode().activeElement?.closest("tr");
    const lines = linesOf(rows, openFolds);
    const holder = lines.find(({ members, isOpen }) => !isOpen && members?.some((row) => rowKey(row) === focused?.key));
    if (holder && body.contains(focused)) toggle(holder);
    else showLines(lines);
  };
  return node;
}
