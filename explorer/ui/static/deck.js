// It joins the header, the controls and the stage to Python.
import { followClicker } from "./clicker.js";
import { Connection } from "./connection.js";
import { Controls } from "./controls.js";
import { dock } from "./dock.js";
import { bytesOf, el, setText } from "./dom.js";
import { header } from "./header.js";
import { HelpDialog, examplesInLive } from "./help-dialog.js";
import { installHelp } from "./help.js";
import { LessonPage } from "./lessons.js";
import { ViewHistory, askBeforeLeaving, viewCover } from "./navigation.js";
import { OtherViews, fitToDevice } from "./page.js";
import { SettingsPins } from "./pins.js";
import { saveToDisk } from "./save-file.js";
import { TrialReporter, stageReceivers } from "./stage-link.js";
import { Stage } from "./stage.js";
import { Story, problemBanner } from "./story.js";
import { StreamPanel } from "./stream.js";
import { PathHistory } from "./undo.js";

const PATIENCE = 1000; // milliseconds to wait for Python before sending the next change regardless

/** Sends changes one at a time. Those made meanwhile are merged, so a dragged slider never builds a queue. */
class Outbox {
  constructor(send) {
    Object.assign(this, { send, sent: null, waiting: null, number: 0 });
  }

  change(changes) {
    this.waiting = { ...this.waiting, ...changes };
    if (!this.sent) this.flush();
  }

  flush() {
    clearTimeout(this.timer);
    [this.sent, this.waiting] = [this.waiting && { ...this.sent, ...this.waiting }, null];
    if (!this.sent) return;
    this.number = Math.random(); // not a count, since one Explorer can be on show twice
    this.send({ do: "set", changes: this.sent, number: this.number });
    this.timer = setTimeout(() => this.waiting && this.flush(), PATIENCE);
  }

  /** Each view has its own settings, so changes made in this one go first, and are never merged with the move. */
  go(changes, pausedAt, ofLesson) {
    this.flush();
    clearTimeout(this.timer);
    Object.assign(this, { sent: changes, going: true, number: Math.random() });
    this.send({ do: "go", changes, paused_at: pausedAt, of_lesson: ofLesson, number: this.number });
  }

  acknowledge(number) {
    if (!this.sent || number !== this.number) return;
    this.sent = null;
    this.going = false;
    this.flush();
  }
}

export function build(model, spec, frame) {
  if (spec.served) fitToDevice();
  const outbox = new Outbox((message) => host.send(message));
  const [livePaths, lessonPaths] = [new PathHistory(), new PathHistory()];
  const paths = () => (state?.values.view === "lessons" ? lessonPaths : livePaths);
  let state = null;
  let seeks;
  let shown;
  let typed = false; // a number that Python refused must be put back, although no setting has changed
  const values = () => ({ ...(state?.values ?? spec.defaults), ...outbox.sent, ...outbox.waiting });
  const link = (extra) => {
    const query = new URLSearchParams({ v: spec.version, ...values(), trial: host.pausedAt(), ...extra });
    return `${location.origin}${location.pathname}?${query}`.replace(/%2C|%3A|%3D/g, decodeURIComponent);
  };
  const loading = () => !!(outbox.going || state?.loading);
  const host = {
    send(message) {
      if (message.do === "export" && message.kind !== "json" && stage.concealed) lessonPage.reveal(); // the file shows the result
      connection.send(message);
    },
    keepSettings() {
      const { lesson, ...settings } = values();
      if (settings.view === "live") views?.keep({ ...settings, trial: host.pausedAt() }, link());
    },
    link: () => link(values().source === "data" && { ...state.kept.data, source: "features", view: "data" }),
    uploads: () => !!state?.uploads,
    recording: () => stream.recording,
    loading,
    markStale(stale) {
      app.classList.toggle("stale", stale);
      others.mark(stale);
    },
    change(changes, ofLesson = !!changes.study && values().view === "lessons") {
      if (changes.view) story.close();
      if (changes.view) outbox.go(changes, loading() ? null : host.pausedAt(), ofLesson);
      else outbox.change(changes);
      stage.player.easeOff();
      show();
    },
    openView: (view) => host.change({ view }),
    openLesson: (lesson) => host.change({ view: "lessons", lesson }),
    togglePresenter() {
      host.change({ presenter: 1 - values().presenter });
    },
    explain: (key, trial) => host.send({ do: "explain", key, trial }),
    pins: new SettingsPins(spec, values, (changes) => host.change(changes)),
    limits: spec,
    endGesture: () => paths().endGesture(),
    drawn: () => values().drift_path,
    canUndo: () => paths().past.length > 0,
    undo: () => host.change({ drift_path: paths().back() }),
    trial: () => Math.floor(stage.player.t),
    pausedAt: () => (stage.player.playing ? -1 : host.trial()),
    shareable: (extra) => (spec.served ? link(extra) : pythonCall({ ...values(), trial: host.pausedAt() }, spec.defaults)),
    rested() {
      if (!state) return;
      const lesson = values().view === "lessons" && (outbox.going ? outbox.sent.lesson : values().lesson);
      views?.note({ view: values().view, lesson, ofLesson: state.ofLesson, kept: state.kept }, link);
      reporter?.note();
    },
  };

  const help = new HelpDialog({ wholePage: spec.served, examples: examplesInLive(spec, host) });
  host.helpButton = help.button();
  const stream = new StreamPanel(spec, host);
  host.streamSide = stream.side;
  const stage = new Stage(host);
  const lessonPage = new LessonPage(stage, host);
  host.lessonPage = lessonPage;
  const [bar, controls] = [header(spec, host), new Controls(spec, host)];
  const [strip, others] = [dock(spec, host, controls), new OtherViews(frame)];
  const connection = new Connection(model, spec.served, host);
  const reporter = spec.served ? null : new TrialReporter(model, () => !loading() && values().source !== "stream" && { trial: host.pausedAt(), seeks });
  const views = spec.served ? new ViewHistory(reopen) : null;
  if (views?.keptBeforeReload) host.send({ do: "restore", kept: views.keptBeforeReload });
  askBeforeLeaving(() => (spec.served ? host.uploads() || stream.running : stream.recording) && !connection.closed && !connection.reloading);
  const story = new Story({ load: () => host.send({ do: "story" }), finish: () => stage.player.restart(), lastButton: "See all the methods" });
  const banner = problemBanner(() => story.open());
  stage.top.prepend(banner);
  const cover = viewCover();
  const noticeText = el("span", { role: "alert" });
  const notice = el("div", { class: "notice" }, noticeText, el("button", { onclick: () => host.send({ do: "dismiss" }) }, "Dismiss"));
  const app = el("div", { class: "app", hidden: true, tabindex: -1 }, bar, connection.node, controls.node, stage.node, story.node, stream.page, cover, strip, notice, stream.screen.node);
  stage.layouts.before(stream.chip);
  installHelp(app, { stage, methods: spec.methods, knobs: spec.knobs, dialog: help });

  function reopen({ view, lesson, settings, ofLesson }) {
    if (lesson && values().view === view && values().lesson !== lesson) host.openLesson(lesson);
    else host.change({ ...settings, view }, ofLesson);
  }

  function arrangeStream() {
    const chosen = values().source === "stream";
    const staged = !!(stream.state?.staged && stage.scene?.live);
    app.toggleAttribute("data-waiting", chosen && !staged);
    stream.arrange(chosen, staged);
    bar.showStream(chosen && !staged, stream.recording);
  }

  function show() {
    if (!state) return;
    app.hidden = false;
    const now = { ...state, values: values(), settled: !outbox.sent, loading: loading(), going: !!outbox.going };
    app.dataset.settled = now.settled;
    const picture = JSON.stringify({ ...now, acknowledged: 0, settled: 0, kept: 0 });
    if (picture === shown && !typed) return host.rested();
    [shown, typed] = [picture, typed && !now.settled];
    paths().note(now.values.drift_path);
    const { view, presenter, layout, focus, speed } = now.values;
    Object.assign(app.dataset, { view, study: now.values.study });
    app.classList.toggle("presenter", !!presenter);
    app.classList.toggle("embedded", !spec.served);
    app.classList.toggle("bare", !now.values.controls);
    app.classList.toggle("going", now.going);
    const isCloseUp = { inside: true, draw: now.values.source === "features" && now.values.drift_path, signal: now.values.source === "eeg" }[layout];
    const isOverview = view === "live" && !isCloseUp && ["features", "eeg"].includes(now.values.source);
    banner.hidden = !isOverview || !!presenter || !now.values.controls;
    app.classList.toggle("with-intro", !banner.hidden);
    if (view !== "live") story.close();
    cover.show(view, now.loading, state.failure);
    bar.show(now);
    arrangeStream();
    controls.node.show(now);
    lessonPage.show(now);
    strip.show(now);
    others.mark();
    notice.hidden = !state.notice;
    setText(noticeText, state.notice);
    stage.setView(layout, focus);
    stage.player.setSpeed(speed);
    host.rested();
  }

  const receivers = {
    ...stageReceivers(stage, host),
    state(next) {
      state = next;
      outbox.acknowledge(state.acknowledged);
      show();
      if (seeks === state.seeks || state.loading) return;
      seeks = state.seeks;
      stage.player.seekOrRestart(state.values.trial);
    },
    lessons(lessons) {
      shown = null;
      controls.setLessons(lessons);
      show();
    },
    scene(scene) {
      stage.setScene(scene, scene.averaged);
      arrangeStream();
    },
    stream(next) {
      stream.show(next);
      arrangeStream();
    },
    signal: (picture) => stream.traces.setFrame(picture),
    story: (scene) => story.setScene(scene),
    lessonResult: (result) => lessonPage.setResult(result),
    curve: (curve) => lessonPage.setCurve(curve),
    download: ({ name, content }) => saveToDisk(name, bytesOf(content)),
  };

  app.addEventListener("change", () => (typed = true), true);
  const keys = (event) => {
    if (stream.screen.node.open) return;
    const talk = { story, lessonPage, isAtStart: values().view === "live", toStart: () => host.openView("live") };
    if (story.isOpen) story.key(event);
    else if (values().presenter && stage.node.offsetParent && followClicker(event, talk)) return;
    else if (event.key === "Escape" && values().presenter) host.togglePresenter();
    else if (isUndo(event) && stage.node.offsetParent && stage.layout === "draw") host.undo();
    else if (stage.node.offsetParent && !stage.concealed) stage.player.key(event);
  };
  // After a click, the space bar should play or pause, and not press that button again.
  app.addEventListener("click", (event) => event.detail && event.target.closest("button") && app.focus({ preventScroll: true }));
  const listener = spec.served ? document : app;
  listener.addEventListener("keydown", keys);
  model.on("remove", () => {
    listener.removeEventListener("keydown", keys);
    stage.release();
    story.release();
    lessonPage.release();
    stream.screen.close();
  });
  frame.prepend(app);
  return (channel, content) => {
    connection.heard(channel);
    receivers[channel](content);
  };
}

function isUndo(event) {
  const typing = event.composedPath()[0].matches?.("input:is([type=number], [type=text])");
  return event.key === "z" && (event.ctrlKey || event.metaKey) && !typing;
}

function pythonCall(values, defaults) {
  const changed = Object.entries(values).filter(([name, value]) => `${value}` !== `${defaults[name]}`);
  return `explorer.Explorer(${changed.map(([name, value]) => `${name}=${JSON.stringify(value)}`).join(", ")})`;
}
