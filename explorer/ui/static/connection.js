// Notices when Python stops answering, says so, and brings a served page back with the same settings.
//
// Each request is followed by a ping. If no pong comes in time, the page is marked as stale. A served page then probes
// the server over HTTP, and reloads itself once the server answers.
import { el, setText } from "./dom.js";

// All times are in milliseconds.
const ANSWER_TIMEOUT = 3000; // without an answer for this long, the picture is called stale
const ANSWER_TIMEOUT_WHILE_LOADING = 45_000; // a busy server may take this long over a view, and the page says that it is loading
const SHARED_PING_DELAY = ANSWER_TIMEOUT / 3;
const PROBE_INTERVAL = 1500;
const PROBES_BEFORE_RELOAD = 4; // answered in a row, while the socket is open but silent
const LEAVING_TIME = 10_000; // after the visitor starts to leave the page, it does not reload itself for this long
const RELOAD_NOTE_KEY = "bci-drift-explorer returned";

export class Connection {
  /** `host.link` gives the address of the present settings. `host.uploads` and `host.recording` say what a reload would lose. */
  constructor(model, served, host) {
    this.model = model;
    this.served = served;
    this.host = host;
    this.stale = false;
    this.closed = false;
    this.text = el("span", { role: "status" });
    this.button = el("button", { onclick: () => this.reload() }, "Reconnect now");
    this.node = el("div", { class: "offline", hidden: true }, this.text, served && this.button);
    if (!served) return;

    window.Bokeh.documents.at(-1).on_event("connection_lost", () => {
      this.closed = true;
      this.setStale(true);
    });
    window.addEventListener("beforeunload", () => {
      this.leavingSince = performance.now();
    });
    for (const name of ["offline", "online"]) window.addEventListener(name, () => this.ping());
    document.addEventListener("visibilitychange", () => {
      if (!document.hidden) this.ping();
    });
    const lost = takeReloadNote();
    if (lost !== null) model.send_msg({ do: "returned", uploads: lost.includes("uploads"), stream: lost.includes("stream") });
  }

  /** Send a message, and follow it with a ping. Python answers in order, so its pong shows that the message arrived. */
  send(message) {
    if (!this.answerTimer) this.awaitAnswer(ANSWER_TIMEOUT);
    if (this.closed) return;
    this.model.send_msg(message);
    if (message.do === "set") this.pingSoon();
    else if (message.do !== "ping") this.model.send_msg({ do: "ping" });
  }

  /** Ping after a short delay, so that the many changes from a dragged slider share one ping. */
  pingSoon() {
    this.pendingPing ??= setTimeout(() => {
      this.pendingPing = null;
      this.ping();
    }, SHARED_PING_DELAY);
  }

  /** Start the timer for an answer. `silence` is how long Python will have been silent when it fires. */
  awaitAnswer(silence) {
    this.answerTimer = setTimeout(() => {
      if (this.host.loading() && silence < ANSWER_TIMEOUT_WHILE_LOADING) this.awaitAnswer(silence + ANSWER_TIMEOUT);
      else this.setStale(true);
    }, ANSWER_TIMEOUT);
  }

  ping() {
    this.send({ do: "ping" });
  }

  /** Note a message from Python. Any shows that it was alive, but may have left before ours arrived: only a pong ends the wait. */
  heard(channel) {
    const stillWaiting = this.answerTimer && (channel !== "pong" || this.pendingPing);
    clearTimeout(this.answerTimer);
    this.answerTimer = null;
    if (stillWaiting) this.awaitAnswer(ANSWER_TIMEOUT);
    if (this.stale && !this.closed) this.setStale(false);
  }

  /** Show or hide the warning. While it is on show, a served page probes its server. */
  setStale(stale) {
    this.stale = stale;
    this.node.hidden = !stale;
    const cause = this.closed ? "The connection is lost" : "Python is not answering";
    setText(this.text, stale ? `${cause}, so what you see is out of date. ${this.remedy()}` : "");
    this.host.markStale(stale);
    clearTimeout(this.probeTimer);
    this.answeredProbes = 0;
    if (stale && this.served) this.probeLater();
  }

  remedy() {
    if (this.served) return "Trying to reconnect…";
    const isInNotebook = !!this.model.saved_output;
    return isInNotebook ? "If the kernel is not just busy, run this cell again." : "If it is not just busy, reload the page.";
  }

  probeLater() {
    this.probeTimer = setTimeout(() => this.probe(), PROBE_INTERVAL);
  }

  async probe() {
    const answered = await serverAnswers();
    if (!this.stale) return;
    this.answeredProbes = answered ? this.answeredProbes + 1 : 0;
    if (this.shouldReload()) this.reload();
    else this.probeLater();
  }

  shouldReload() {
    const isLeaving = this.leavingSince !== undefined && performance.now() - this.leavingSince < LEAVING_TIME;
    if (isLeaving) return false;
    if (this.closed) return this.answeredProbes > 0;
    // A server that answers while the socket is silent may only be busy with an upload, which a reload would lose.
    return this.answeredProbes >= PROBES_BEFORE_RELOAD && !this.host.uploads() && !this.host.recording();
  }

  reload() {
    this.reloading = true;
    const lost = [];
    if (this.host.uploads()) lost.push("uploads");
    if (this.host.recording()) lost.push("stream");
    leaveReloadNote(lost.join());
    history.replaceState(history.state, "", this.host.link());
    location.reload();
  }
}

/** Resolve to whether the server answers a request for one of the page's own scripts. */
function serverAnswers() {
  const script = Array.from(document.scripts).find(({ src }) => src.startsWith(location.origin));
  const options = { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(ANSWER_TIMEOUT) };
  return fetch(script?.src ?? "/favicon.ico", options).then(({ status }) => status < 500, () => false);
}

/** Tell the page that follows a reload what was lost. */
function leaveReloadNote(lost) {
  try {
    sessionStorage.setItem(RELOAD_NOTE_KEY, lost);
  } catch {
    // Some embedded pages have no storage.
  }
}

/** Return and remove the note that was left before a reload, or null if there is none. */
function takeReloadNote() {
  try {
    const note = sessionStorage.getItem(RELOAD_NOTE_KEY);
    sessionStorage.removeItem(RELOAD_NOTE_KEY);
    return note;
  } catch {
    return null;
  }
}
