// The script of `explorer.Stage`: a stage with no header and no sidebar, inside someone else's Panel layout.
import { Connection } from "./connection.js";
import { decode, el, setText } from "./dom.js";
import { installHelp } from "./help.js";
import { listenToKeys } from "./saved-stage.js";
import { TrialReporter, connectToPython, outermostHost, stageReceivers } from "./stage-link.js";
import { Stage } from "./stage.js";

export function render({ model }) {
  const frame = el("div", { class: "frame" });
  let receive;
  connectToPython(model, frame, (channel, text) => {
    receive ??= buildAlone(model, frame);
    receive(channel, decode(text));
    return true;
  });
  return frame;
}

/** Add the stage to `frame`, and return the handler of Python's messages. */
function buildAlone(model, frame) {
  let seeks;
  const host = {
    send: (message) => connection.send(message),
    loading: () => false,
    markStale: (stale) => app.classList.toggle("stale", stale),
    explain: (key, trial) => host.send({ do: "explain", key, trial }),
    rested: () => reporter.note(),
    // The layout and the speed change at once, and need no answer.
    change(changes) {
      stage.setView(changes.layout ?? stage.wanted, changes.focus ?? stage.focus);
      model.send_msg({ do: "set", changes });
    },
  };
  const connection = new Connection(model, false, host);
  const reporter = new TrialReporter(model, () => ({ trial: stage.player.playing ? -1 : Math.floor(stage.player.t), seeks }));
  const stage = new Stage(host);
  const notice = el("p", { class: "notice", role: "alert" });
  const app = el("div", { class: "app alone", tabindex: -1 }, connection.node, notice, stage.node);
  listenToKeys(app, stage);
  installHelp(app, { stage });
  frame.prepend(app);

  // The sliders around a stage are Panel's, and do not notice that Python has gone. So check whenever one is used.
  const layout = outermostHost(frame);
  const checkPython = (event) => event.composedPath().includes(frame) || connection.pingSoon();
  for (const name of ["pointerup", "keyup"]) layout.addEventListener(name, checkPython);
  model.on("remove", () => {
    for (const name of ["pointerup", "keyup"]) layout.removeEventListener(name, checkPython);
    stage.release();
  });

  const receivers = {
    ...stageReceivers(stage, host),
    scene: (scene) => stage.setScene({ ...scene, hasSignals: false }, false), // there is no Signal layout here
    state(state) {
      setText(notice, state.notice);
      stage.setView(state.layout, state.focus);
      stage.player.setSpeed(state.speed);
      if (seeks === state.seeks) return;
      seeks = state.seeks;
      stage.player.seekOrRestart(state.trial);
    },
  };
  return (channel, content) => {
    connection.heard(channel);
    receivers[channel](content);
  };
}
