// Joins a stage to Python. The whole app and the stage alone both use this.
import { el } from "./dom.js";
import { listen } from "./messages.js";
import { SavedStage, takeSavedOutput } from "./saved-stage.js";

// Milliseconds between requests to Python. The wait doubles each time, and the asking ends once it passes the longest.
const FIRST_GREETING_WAIT = 1000;
const LONGEST_GREETING_WAIT = 60_000;
const TRIAL_REPORT_INTERVAL = 80; // milliseconds. A dragged scrubber reports no more often than this

/**
 * Ask Python for its messages, and pass each to `receive(channel, text)`, which returns whether it could use it.
 * Until the state has come, `frame` plays the stage that was saved with the page. Returns whether there is one.
 */
export function connectToPython(model, frame, receive) {
  const savedText = model.saved_stage || takeSavedOutput(model.saved_output);
  const remedy = model.saved_output ? "Run this cell to bring them back." : "";
  const saved = savedText ? new SavedStage(savedText, `The sliders and other controls need Python. ${remedy}`) : null;
  const placeholder = saved?.node ?? el("p", { class: "waiting" }, "Waiting for Python…");
  frame.append(placeholder);
  model.on("remove", () => saved?.release());
  // JupyterLab takes keys such as Enter for itself, unless the element that it sees, outside all shadow roots, says not to.
  model.on("after_render", () => outermostHost(frame).setAttribute("data-lm-suppress-shortcuts", "true"));
  // JupyterLab also cancels the input event that Enter causes in an output, and with it the field's change.
  frame.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target.matches("input[type=number]")) target.dispatchEvent(new Event("change", { bubbles: true }));
  });

  let hasState = false;
  listen(model, ({ channel, text }) => {
    if (!receive(channel, text) || channel !== "state") return;
    hasState = true;
    saved?.release();
    placeholder.remove();
  });

  // A notebook's connection may not be open yet, and on a server that is still starting, the first state sometimes
  // fails to reach the app.
  function greet(wait) {
    if (hasState) return;
    model.send_msg({ do: "resend" });
    if (wait < LONGEST_GREETING_WAIT) setTimeout(greet, wait, 2 * wait);
  }
  greet(FIRST_GREETING_WAIT);
  return !!saved;
}

/** Return the element of the whole Panel layout that holds this node. Each component has a shadow root. */
export function outermostHost(node) {
  const { host } = node.getRootNode();
  return host ? outermostHost(host) : node;
}

/** Returns the handlers, by channel, of the messages that bring a stage's scene up to date. */
export function stageReceivers(stage, host) {
  const forThisRun = (act) => (content) => content.run === stage.scene?.run && act(content);
  return {
    scene: (scene) => stage.setScene(scene, scene.averaged),
    changes({ run, base, methods }) {
      const { scene } = stage;
      if (scene?.run !== base) {
        host.send({ do: "resend" });
        return;
      }
      const whole = (method) => scene.methods.find(({ key }) => key === method) ?? method;
      stage.setScene({ ...scene, run, methods: methods.map(whole) }, scene.averaged);
    },
    late: forThisRun(({ methods }) => stage.addMethods(methods)),
    averages: forThisRun(({ errors }) => stage.setAverages(errors)),
    step: forThisRun((step) => stage.setStep(step)),
    pong() {},
  };
}

/** Tells Python where the playhead rests. It awaits no answer, since playing and scrubbing work without Python. */
export class TrialReporter {
  /** `position` returns `{ trial, seeks }`, or false while there is nothing to report. */
  constructor(model, position) {
    this.model = model;
    this.position = position;
  }

  /** Call this whenever the playhead may have moved. */
  note() {
    this.timer ??= setTimeout(() => this.report(), TRIAL_REPORT_INTERVAL);
  }

  report() {
    this.timer = null;
    const position = this.position();
    const text = JSON.stringify(position);
    if (position && position.seeks !== undefined && text !== this.reported) this.model.send_msg({ do: "paused", ...position });
    this.reported = text;
  }
}
