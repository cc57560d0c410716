// The Stream source. It fills the page until there are trials to show, and then moves to the sidebar.
// explorer/ui/stream/messages.py documents the state that it is given and the requests that it sends.
import { CueScreen, arrowIcon, describeDecision } from "./cues.js";
import { el, percent, setText } from "./dom.js";
import { ConnectionForm, DecodingForm } from "./stream-forms.js";
import { Traces } from "./traces.js";

/**
 * The app places four nodes: `page` and `side`, the two homes of the panel; `chip`, which shows the last decision above
 * the stage; and `screen.node`, the dialog for cues.
 */
export class StreamPanel {
  constructor(spec, host) {
    this.send = (request) => host.send({ do: "stream", ...request });
    this.traces = new Traces();
    this.screen = new CueScreen(this.send);
    this.connectionForm = new ConnectionForm(this.send);
    this.decodingForm = new DecodingForm(spec, this.send, () => this.show(this.state));
    this.buttons = this.buildButtons();
    this.sessionView = this.buildSessionView();
    this.node = el("div", { class: "streaming" }, this.connectionForm.node, this.sessionView);
    this.page = el("main", { class: "stream-page", hidden: true });
    this.side = el("div", { hidden: true });
    this.chip = el("p", { class: "feedback", hidden: true });
  }

  buildButtons() {
    const button = (text, onclick, style) => el("button", { onclick, class: style }, text);
    return {
      run: button("", () => this.startRun(), "primary"),
      feedback: button("Full-screen feedback", () => this.screen.open(null)),
      more: button("", () => this.send({ what: "more" })),
      stop: button("Stop", () => this.send({ what: "stop" })),
      clear: button("New session", () => this.send({ what: "clear" })),
    };
  }

  buildSessionView() {
    this.title = el("h2");
    this.status = el("p", { role: "status" });
    this.progress = el("progress", { "aria-label": "Calibration trials gathered" });
    this.calibration = el("p", { class: "calibration" });
    this.recentredNote = el("p", { class: "quiet" }, "Each trial is measured relative to earlier ones, so even STATIC follows slow drift.");
    this.latestNotice = el("p", { class: "warning", role: "status" });
    this.earlierNotices = el("ul");
    this.noticeLog = el("details", {}, el("summary", {}, "Earlier notices"), this.earlierNotices);
    this.recordingNote = el("p", { class: "quiet place" });
    this.command = el("code");
    const details = el("div", { class: "column session-details" },
      this.title, this.status, this.progress, this.calibration, this.recentredNote, this.decodingForm.node,
      el("div", { class: "actions" }, Object.values(this.buttons)),
      this.latestNotice, this.noticeLog, this.recordingNote, this.command,
    );
    return el("div", { class: "session" }, this.traces.node, details);
  }

  /** Whether leaving the page would end a session. */
  get running() {
    const session = this.state?.session;
    return Boolean(session) && session.phase !== "ended";
  }

  /** Whether that session is on a real stream, and not the demonstration. */
  get recording() {
    return this.running && Boolean(this.state.session.folder);
  }

  startRun() {
    const { order, imagery } = this.state.session;
    this.screen.open([...order], imagery);
    this.send({ what: "run" });
  }

  /** Move the panel to its home. `chosen` says whether Stream is the source, and `staged` whether the stage has its trials. */
  arrange(chosen, staged) {
    const home = staged ? this.side : this.page;
    if (this.node.parentNode !== home) home.append(this.node);
    this.page.hidden = !chosen || staged;
    this.side.hidden = !chosen || !staged;
    this.chip.hidden = !chosen || !staged;
  }

  /** Show a StreamState. */
  show(state) {
    this.state = state;
    this.connectionForm.node.hidden = Boolean(state.session);
    this.sessionView.hidden = !state.session;
    if (state.session) this.showSession(state);
    else this.connectionForm.show(state);
  }

  showSession(state) {
    const { session, staged } = state;
    const watching = session.phase === "watching";
    this.decodingForm.node.hidden = !watching;
    if (watching) this.decodingForm.show(state);
    const channels = watching ? this.decodingForm.tickedChannels() : session.channels;
    this.showTraces(session, channels);
    this.screen.show(session);

    setText(this.title, `${session.name}: ${channels.length} channels, ${Number(session.sfreq.toFixed(2))} Hz`);
    setText(this.status, describeStatus(session, staged));
    this.showCalibration(session);
    this.recentredNote.hidden = !(staged && session.recentred);
    this.showButtons(session);
    this.showNotices(session.notices);
    this.showRecording(session);
    this.showDecision(session.decision, session.decider);
  }

  showTraces({ columns, faults, silent, phase }, chosenNames) {
    const channels = columns
      .map((name, row) => ({ name, row, fault: faults[row] }))
      .filter(({ name }) => chosenNames.includes(name));
    this.traces.show(channels, { silent, ended: phase === "ended", checked: faults.length > 0 });
  }

  showCalibration({ phase, wanted, gathered, calibration, atChance }) {
    this.progress.hidden = phase !== "calibrating";
    this.progress.max = wanted || 1;
    this.progress.value = gathered;
    setText(this.calibration, calibration ?? "");
    this.calibration.classList.toggle("warning", atChance);
  }

  showButtons({ phase, ownCues, saved, order, more }) {
    const isShown = {
      run: ownCues && (phase === "calibrating" || phase === "decoding"),
      feedback: !ownCues && phase === "decoding",
      more: !saved && phase === "decoding",
      stop: phase !== "ended",
      clear: phase === "ended",
    };
    for (const [name, button] of Object.entries(this.buttons)) button.hidden = !isShown[name];
    setText(this.buttons.run, `Start a run of ${order.length} cues`);
    setText(this.buttons.more, `Calibrate on ${more} more trials`);
  }

  showNotices(notices) {
    setText(this.latestNotice, notices.at(-1) ?? "");
    this.noticeLog.hidden = notices.length < 2;
    const earlier = notices.slice(0, -1).toReversed();
    if (this.earlierNotices.textContent !== earlier.join("")) {
      this.earlierNotices.replaceChildren(...earlier.map((text) => el("li", {}, text)));
    }
  }

  showRecording({ phase, folder, speed, command }) {
    const ended = phase === "ended";
    if (folder) setText(this.recordingNote, `${ended ? "Recorded" : "Recording"} in ${folder}`);
    else setText(this.recordingNote, `Simulated EEG at ${speed} times real speed. It is not saved.`);
    setText(this.command, ended && command ? command : "");
  }

  showDecision(decision, decider) {
    const cue = String(decision?.cue);
    if (this.chip.dataset.cue === cue) return;
    this.chip.dataset.cue = cue;
    this.chip.replaceChildren();
    this.chip.title = decision ? describeDecision(decision, decider) : "";
    this.chip.classList.toggle("wrong", decision?.prediction !== decision?.label);
    if (!decision) return;

    const { trial, prediction, label, side } = decision;
    const verdict = prediction === label ? "correct" : "wrong";
    if (side) this.chip.append(arrowIcon(side));
    this.chip.append(el("span", {}, `Trial ${trial}: “${prediction}” is ${verdict}`));
  }
}

function describeScore({ trial, wrong }, decider) {
  return `${decider} got ${wrong} of ${trial} wrong: ${percent(wrong / trial)} error.`;
}

/** Return the sentence that says how far a session has got. With the stage in view, the chip has the last decision. */
function describeStatus({ phase, gathered, wanted, decision, decider, dropped, ownCues }, staged) {
  const droppedNote = dropped ? ` Trials dropped: ${dropped}.` : "";
  if (phase === "watching") return "Check the signal, and then start. Until then, cues are ignored.";
  if (phase === "calibrating") return `Calibrating: ${gathered} of ${wanted} trials.${droppedNote}`;
  const score = decision ? `${describeScore(decision, decider)}${droppedNote}` : "";
  if (phase === "ended") return `Stopped. ${score}`;
  if (!decision) return ownCues ? "Ready. Start a run to get feedback." : "Ready. Waiting for the next cue.";
  return staged ? score : `${score} Last trial: ${describeDecision(decision, decider)}.`;
}
