// Notices when Python stops answering, says so, and brings a served page back with the same settings.
import { el, setText } from "./dom.js";

const QUIET = 3000; // milliseconds without an answer before the picture is called stale
const QUIET_WHILE_LOADING = 45_000; // a busy server may take this long over a view, and the page says that it is loading
const RETRY = 1500;
const RETURNED = "bci-drift-explorer returned";

export class Connection {
  /** `host.link` gives the address of the present settings, and `host.uploads` and `host.recording` what would be lost. */
  constructor(model, served, host) {
    Object.assign(this, { model, served, host, stale: false, closed: false });
    this.text = el("span", { role: "status" });
    this.button = el("button", { onclick: () => this.reload() }, "Reconnect now");
    this.node = el("div", { class: "offline", hidden: true }, this.text, served && this.button);
    if (!served) return;
    const lost = () => {
      this.closed = true;
      this.mark(true);
    };
    window.Bokeh.documents.at(-1).on_event("connection_lost", lost);
    window.addEventListener("beforeunload", () => (this.leaving = performance.now()));
    for (const name of ["offline", "online"]) window.addEventListener(name, () => this.ping());
    document.addEventListener("visibilitychange", () => document.hidden || this.ping());
    const held = remembered();
    if (held !== null) model.send_msg({ do: "returned", uploads: held.includes("uploads"), stream: held.includes("stream") });
  }

  /** Send a message, and follow it with a ping. Python answers in order, so its pong shows that the message arrived. */
  send(message) {
    if (!this.waiting) this.awaitAnswer(QUIET);
    if (this.closed) return;
    this.model.send_msg(message);
    if (message.do === "set") this.pingSoon();
    else if (message.do !== "ping") this.model.send_msg({ do: "ping" });
  }

  /** A dragged slider sends many changes, which share one ping. */
  pingSoon() {
    this.pendingPing ??= setTimeout(() => {
      this.pendingPing = null;
      this.ping();
    }, QUIET / 3);
  }

  /** `silence` is how long Python will have been silent when the timer fires. */
  awaitAnswer(silence) {
    this.waiting = setTimeout(() => {
      if (this.host.loading() && silence < QUIET_WHILE_LOADING) this.awaitAnswer(silence + QUIET);
      else this.mark(true);
    }, QUIET);
  }

  ping() {
    this.send({ do: "ping" });
  }

  /** Any message shows that Python was alive, but it may have left before ours arrived. Only a pong ends the wait. */
  heard(channel) {
    const stillWaiting = this.waiting && (channel !== "pong" || this.pendingPing);
    clearTimeout(this.waiting);
    this.waiting = null;
    if (stillWaiting) this.awaitAnswer(QUIET);
    if (this.stale && !this.closed) this.mark(false);
  }

  mark(stale) {
    this.stale = stale;
    this.node.hidden = !stale;
    const cause = this.closed ? "The connection is lost" : "Python is not answering";
    const remedy = this.served ? "Trying to reconnect…" : "If the kernel is not just busy, run this cell again.";
    setText(this.text, stale ? `${cause}, so what you see is out of date. ${remedy}` : "");
    this.host.markStale(stale);
    clearTimeout(this.retry);
    this.alive = 0;
    if (stale && this.served) this.retry = setTimeout(() => this.probe(), RETRY);
  }

  /** A server that answers while the socket is silent may only be busy with an upload, which a reload would lose. */
  async probe() {
    const script = Array.from(document.scripts).find(({ src }) => src.startsWith(location.origin));
    const options = { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(QUIET) };
    const answers = await fetch(script?.src ?? "/favicon.ico", options).then(({ status }) => status < 500, () => false);
    if (!this.stale) return;
    this.alive = answers ? this.alive + 1 : 0;
    const ready = this.closed ? answers : this.alive > 3 && !this.host.uploads() && !this.host.recording();
    if (ready && !(performance.now() - this.leaving < 10_000)) this.reload();
    else this.retry = setTimeout(() => this.probe(), RETRY);
  }

  reload() {
    this.reloading = true;
    remembered([this.host.uploads() && "uploads", this.host.recording() && "stream"].join());
    history.replaceState(history.state, "", this.host.link());
    location.reload();
  }
}

/** Leave a word for the page that follows a reload, or take the one left. Some embedded pages have no storage. */
function remembered(word) {
  try {
    const left = sessionStorage.getItem(RETURNED);
    if (word === undefined) sessionStorage.removeItem(RETURNED);
    else sessionStorage.setItem(RETURNED, word);
    return left;
  } catch {
    return null;
  }
}
