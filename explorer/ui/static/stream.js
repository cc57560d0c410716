// The Stream source. It fills the page until there are trials to show, and then moves to the sidebar.
import { CueScreen, arrow, verdictOn } from "./cues.js";
import { el, setText } from "./dom.js";
import { connectionForm, decodingForm } from "./stream-forms.js";
import { Traces } from "./traces.js";

export class StreamPanel {
  constructor(spec, host) {
    const send = (message) => host.send({ do: "stream", ...message });
    const button = (text, onclick, style) => el("button", { onclick, class: style }, text);
    [this.traces, this.screen] = [new Traces(), new CueScreen(send)];
    [this.connection, this.decoding] = [connectionForm(send), decodingForm(spec, send, () => this.show(this.state))];
    [this.title, this.status, this.calibration, this.place] = [el("h2"), el("p", { role: "status" }), el("p", { class: "calibration" }), el("p", { class: "quiet place" })];
    [this.progress, this.command] = [el("progress", { "aria-label": "Calibration trials gathered" }), el("code")];
    [this.latest, this.earlier, this.summary] = [el("p", { class: "warning", role: "status" }), el("ul"), el("summary")];
    this.recentred = el("p", { class: "quiet" }, "Each trial is re-centred on those before it, so even STATIC follows slow drift.");
    this.log = el("details", {}, this.summary, this.earlier);
    this.buttons = {
      run: button("", () => {
        this.screen.open([...this.state.session.order], this.state.session.imagery);
        send({ what: "run" });
      }, "primary"),
      watch: button("Large feedback", () => this.screen.open(null)),
      more: button("", () => send({ what: "more" })),
      stop: button("Stop", () => send({ what: "stop" })),
      clear: button("New session", () => send({ what: "clear" })),
    };
    this.session = el("div", { class: "session" }, this.traces.node,
      el("div", { class: "column desk" },
        this.title, this.status, this.progress, this.calibration, this.recentred, this.decoding,
        el("div", { class: "actions" }, Object.values(this.buttons)), this.latest, this.log, this.place, this.command,
      ),
    );
    this.node = el("div", { class: "streaming" }, this.connection, this.session);
    this.page = el("main", { class: "stream-page", hidden: true });
    this.side = el("div", { hidden: true });
    this.chip = el("p", { class: "feedback", hidden: true });
  }

  /** Whether leaving the page would end a session. */
  get running() {
    const session = this.state?.session;
    return !!session && session.phase !== "ended";
  }

  /** Whether that session is on a real stream, and not the demonstration. */
  get recording() {
    return this.running && !!this.state.session.folder;
  }

  /** `chosen` says whether a stream is the source, and `staged` whether the stage has its trials. */
  arrange(chosen, staged) {
    const home = staged ? this.side : this.page;
    if (this.node.parentNode !== home) home.append(this.node);
    [this.page.hidden, this.side.hidden, this.chip.hidden] = [!chosen || staged, !chosen || !staged, !chosen || !staged];
  }

  show(state) {
    this.state = state;
    const { session } = state;
    [this.connection.hidden, this.session.hidden] = [!!session, !session];
    if (!session) return this.connection.show(state);
    const { phase, decision } = session;
    const [watching, ended] = [phase === "watching", phase === "ended"];
    this.decoding.hidden = !watching;
    if (watching) this.decoding.show(state);
    const chosen = watching ? this.decoding.ticked() : session.channels;
    const rows = session.columns.map((name, row) => ({ name, row, fault: session.faults[row] })).filter(({ name }) => chosen.includes(name));
    this.traces.show(rows, { silent: session.silent, ended, checked: session.faults.length > 0 });
    this.screen.show(session);

    setText(this.title, `${session.name}: ${chosen.length} channels, ${+session.sfreq.toFixed(2)} Hz`);
    setText(this.status, statusOf(session, state.staged));
    Object.assign(this.progress, { hidden: phase !== "calibrating", max: session.wanted || 1, value: session.gathered });
    setText(this.calibration, session.calibration || "");
    this.calibration.classList.toggle("warning", session.atChance);
    this.recentred.hidden = !(state.staged && session.recentred);
    const running = !watching && !ended;
    const shown = { run: running && session.ownCues, watch: phase === "decoding" && !session.ownCues, more: phase === "decoding" && !session.saved, stop: !ended, clear: ended };
    for (const [name, button] of Object.entries(this.buttons)) button.hidden = !shown[name];
    setText(this.buttons.run, `Start a run of ${session.order.length} cues`);
    setText(this.buttons.more, `Calibrate on ${session.more} more`);
    this.showNotices(session.notices);
    const place = session.folder && `${ended ? "Recorded" : "Recording"} in ${session.folder}`;
    setText(this.place, place ?? `Simulated, and played ${session.speed} times faster than life. It is not kept.`);
    setText(this.command, (ended && session.command) || "");
    this.showDecision(decision, session.decider);
  }

  showNotices(notices) {
    setText(this.latest, notices.at(-1) ?? "");
    this.log.hidden = notices.length < 2;
    setText(this.summary, "Earlier notices");
    const earlier = notices.slice(0, -1).toReversed();
    if (this.earlier.textContent !== earlier.join("")) this.earlier.replaceChildren(...earlier.map((text) => el("li", {}, text)));
  }

  showDecision(decision, decider) {
    if (this.chip.dataset.cue === (this.chip.dataset.cue = `${decision?.cue}`)) return;
    this.chip.replaceChildren(...(decision ? [decision.side ? arrow(decision.side) : "", el("span", {}, `Trial ${decision.trial}: ${briefly(decision)}`)] : []));
    this.chip.title = decision ? verdictOn(decision, decider) : "";
    this.chip.classList.toggle("wrong", decision?.prediction !== decision?.label);
  }
}

function briefly({ prediction, label }) {
  return `${prediction}, ${prediction === label ? "as cued" : `not ${label}`}`;
}

function statusOf({ phase, gathered, wanted, decision, decider, dropped, ownCues }, staged) {
  const lost = dropped ? ` ${dropped} dropped.` : "";
  if (phase === "watching") return "Check the signal, and then start. Cues do not count until you do.";
  if (phase === "calibrating") return `Calibrating: ${gathered} of ${wanted} trials.${lost}`;
  const score = decision ? `${decider} has ${decision.trial - decision.wrong} of ${decision.trial} correct.${lost}` : "";
  if (phase === "ended") return `Stopped. ${score}`;
  if (!decision) return ownCues ? "Ready. Start a run to get feedback." : "Ready. Waiting for the next cue.";
  return staged ? score : `${score} The last: ${verdictOn(decision, decider)}.`;
}
