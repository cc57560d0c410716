// Starts the app inside Panel. It asks Python for the table of controls, and then builds the app from it.
import { build } from "./deck.js";
import { decode, el } from "./dom.js";
import { listen } from "./messages.js";

// Milliseconds between requests to Python. The wait doubles each time, and the asking ends once it passes the longest.
const FIRST_GREETING_WAIT = 1000;
const LONGEST_GREETING_WAIT = 60_000;

export function render({ model }) {
  const frame = el("div", { class: "frame" }, el("p", { class: "waiting" }, "Waiting for Python…"));
  let receive; // the app's handler for messages, once the app has been built
  let hasState = false;
  listen(model, ({ channel, text }) => {
    if (channel === "spec") {
      receive ??= build(model, decode(text), frame);
    } else if (receive) {
      if (channel === "state") hasState = true;
      receive(channel, decode(text));
    }
  });

  /**
   * Ask until the app has been built and has its state, without which it stays hidden. A notebook's connection may not
   * be open yet, and on a server that is still starting, the first state sometimes fails to reach the app.
   */
  function greet(wait) {
    if (hasState) return;
    model.send_msg({ do: "resend" });
    if (wait < LONGEST_GREETING_WAIT) setTimeout(greet, wait, 2 * wait);
  }
  greet(FIRST_GREETING_WAIT);
  return frame;
}
