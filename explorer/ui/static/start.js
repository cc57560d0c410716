// The entry point inside Panel. It asks Python for the table of controls, and then builds the app from it.
import { build } from "./deck.js";
import { decode, el } from "./dom.js";
import { listen } from "./messages.js";

export function render({ model }) {
  const frame = el("div", { class: "frame" }, el("p", { class: "waiting" }, "Waiting for Python…"));
  let receive;
  listen(model, ({ channel, text }) => {
    if (channel !== "spec") receive?.(channel, decode(text));
    else receive ??= build(model, decode(text), frame);
  });

  /** Ask until Python answers. A notebook's connection may not be open yet. */
  function greet(wait) {
    if (receive) return;
    model.send_msg({ do: "resend" });
    if (wait < 60_000) setTimeout(greet, wait, 2 * wait);
  }
  greet(1000);
  return frame;
}
