// The entry point inside Panel: it joins the header, the controls and the stage to Python.
import { Controls } from "./controls.js";
import { bytesOf, decode, el, setText } from "./dom.js";
import { header } from "./header.js";
import { Stage } from "./stage.js";

const PATIENCE = 1000; // milliseconds to wait for Python before sending the next change regardless

/** Sends changes one at a time. Those made meanwhile are merged, so a dragged slider never builds a queue. */
class Outbox {
  constructor(model) {
    Object.assign(this, { model, sent: null, waiting: null, number: 0 });
  }

  change(changes) {
    this.waiting = { ...this.waiting, ...changes };
    if (!this.sent) this.flush();
  }

  flush() {
    clearTimeout(this.timer);
    [this.sent, this.waiting] = [this.waiting, null];
    if (!this.sent) return;
    this.number = Math.random(); // not a count, since one Explorer can be on show twice
    this.model.send_msg({ do: "set", changes: this.sent, number: this.number });
    this.timer = setTimeout(() => this.waiting && this.flush(), PATIENCE);
  }

  acknowledge(number) {
    if (this.sent && number === this.number) this.flush();
  }
}

export function render({ model }) {
  const spec = decode(model.spec);
  const outbox = new Outbox(model);
  let state = null;
  let seeks;
  const values = () => ({ ...(state?.values ?? spec.defaults), ...outbox.sent, ...outbox.waiting });
  const link = (extra) => {
    const query = new URLSearchParams({ v: spec.version, ...values(), trial: host.pausedAt(), ...extra });
    return `${location.origin}${location.pathname}?${query}`.replaceAll("%2C", ",");
  };
  const host = {
    send: (message) => model.send_msg(message),
    change(changes) {
      outbox.change(changes);
      stage.player.easeOff();
      show();
    },
    openView(view) {
      const first = Object.keys(spec.lessons)[0];
      if (view === "lessons" && values().lesson === "none") host.send({ do: "lesson", key: first });
      else host.change({ view });
    },
    togglePresenter() {
      host.change({ presenter: 1 - values().presenter });
    },
    explain: (key, trial) => host.send({ do: "explain", key, trial }),
    trial: () => Math.floor(stage.player.t),
    pausedAt: () => (stage.player.playing ? -1 : host.trial()),
    shareable: (extra) => (spec.served ? link(extra) : pythonCall({ ...values(), trial: host.pausedAt() }, spec.defaults)),
    rested() {
      clearTimeout(host.addressTimer); // browsers limit how often the address may change
      if (spec.served) host.addressTimer = setTimeout(() => history.replaceState(null, "", link()), 200);
    },
  };

  const [bar, controls, stage] = [header(spec, host), new Controls(spec, host), new Stage(host)];
  const noticeText = el("span", { role: "alert" });
  const notice = el("div", { class: "notice" }, noticeText, el("button", { onclick: () => host.send({ do: "dismiss" }) }, "Dismiss"));
  const app = el("div", { class: "app", hidden: true, tabindex: -1, "data-lm-suppress-shortcuts": true }, bar, controls.node, stage.node, notice);

  function show() {
    if (!state) return;
    app.hidden = false;
    const now = { ...state, values: values(), settled: !outbox.sent };
    const { view, presenter, layout, focus, speed } = now.values;
    app.dataset.view = view;
    app.classList.toggle("presenter", !!presenter);
    app.classList.toggle("bare", !now.values.controls);
    bar.show(now);
    controls.node.show(now);
    notice.hidden = !state.notice;
    setText(noticeText, state.notice);
    stage.setView(layout, focus);
    stage.player.setSpeed(speed);
    host.rested();
  }

  const forThisRun = (act) => (content) => content.run === stage.scene?.run && act(content);
  const receivers = {
    state(next) {
      state = next;
      outbox.acknowledge(state.acknowledged);
      show();
      if (seeks === state.seeks) return;
      seeks = state.seeks;
      if (state.values.trial < 0) stage.player.restart();
      else stage.player.seek(state.values.trial);
    },
    scene: (scene) => stage.setScene(scene, scene.averaged),
    late: forThisRun(({ methods }) => stage.addMethods(methods)),
    averages: forThisRun(({ errors }) => stage.setAverages(errors)),
    step: forThisRun((step) => stage.setStep(step)),
    download,
  };
  model.on("msg:custom", ({ channel, text }) => receivers[channel](decode(text)));

  /** Ask for the current picture until Python answers. A notebook's connection may not be open yet. */
  function greet(wait) {
    if (state) return;
    host.send({ do: "resend" });
    if (wait < 60_000) setTimeout(greet, wait, 2 * wait);
  }
  greet(1000);

  const keys = (event) => {
    if (event.key === "Escape" && values().presenter) host.togglePresenter();
    else if (stage.node.offsetParent) stage.player.key(event);
  };
  // After a click, the space bar should play or pause, and not press that button again.
  app.addEventListener("click", (event) => event.detail && event.target.closest("button") && app.focus({ preventScroll: true }));
  const listener = spec.served ? document : app;
  listener.addEventListener("keydown", keys);
  model.on("remove", () => {
    listener.removeEventListener("keydown", keys);
    stage.release();
  });
  return el("div", { class: "frame" }, app, el("p", { class: "waiting" }, "Waiting for Python…"));
}

function pythonCall(values, defaults) {
  const changed = Object.entries(values).filter(([name, value]) => `${value}` !== `${defaults[name]}`);
  return `explorer.Explorer(${changed.map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(", ")})`;
}

function download({ name, content }) {
  const href = URL.createObjectURL(new Blob([bytesOf(content)]));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
