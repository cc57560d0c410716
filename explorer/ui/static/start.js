// Starts the app inside Panel. It asks Python for the table of controls, and then builds the app from it.
import { build } from "./deck.js";
import { decode, el } from "./dom.js";
import { OtherViews } from "./page.js";
import { connectToPython } from "./stage-link.js";

export function render({ model }) {
  const frame = el("div", { class: "frame" });
  let receive; // the app's handler for messages, once the app has been built
  const isSaved = connectToPython(model, frame, (channel, text) => {
    if (channel === "spec") {
      savedViews?.stop();
      receive ??= build(model, decode(text), frame);
    } else receive?.(channel, decode(text));
    return !!receive;
  });
  // Compare and Your data are saved as Panel's own components, whose controls do nothing without Python.
  const savedViews = isSaved ? new OtherViews(frame) : null;
  model.on("after_render", () => receive || savedViews?.mark(true));
  return frame;
}
