// Updates a list of nodes in place. A node that is still wanted is kept, and with it the focus or an open menu.
import { el, setText } from "./dom.js";

/**
 * Returns a function that shows items in `parent`, in their order.
 * `make` returns the node for a new item, and that node's `show` is given the item each time.
 */
export function keyedList(parent, keyOf, make) {
  let nodes = new Map();
  return (items) => {
    const focused = parent.getRootNode().activeElement;
    const wanted = new Map();
    for (const item of items) {
      let key = keyOf(item);
      while (wanted.has(key)) key += "+";
      const node = nodes.get(key) ?? make(item);
      node.show(item);
      wanted.set(key, node);
    }
    for (const [key, node] of nodes) if (!wanted.has(key)) node.remove();
    let next = parent.firstChild;
    for (const node of wanted.values()) {
      if (node === next) next = node.nextSibling;
      else parent.insertBefore(node, next);
    }
    nodes = wanted;
    const lostFocus = focused?.isConnected && parent.getRootNode().activeElement !== focused; // as a moved node does
    if (lostFocus) focused.focus();
  };
}

/** A menu whose `show` takes its options, as pairs of value and text, and the value that is chosen. */
export function keyedSelect(attributes, choose) {
  const select = el("select", { ...attributes, onchange: () => choose(select.value) });
  const showOptions = keyedList(select, ([value]) => value, ([value]) => {
    const option = el("option", { value });
    option.show = ([, text, title]) => {
      setText(option, text);
      if (title) option.title = title;
    };
    return option;
  });
  select.show = (options, value) => {
    showOptions(options);
    if (select.value !== value) select.value = value;
  };
  return select;
}
