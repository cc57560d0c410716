// The entry point of an exported course, or of one run with sliders. A slider picks among scenes that Python stored.
// export/course.py defines the data that it reads.
import { followClicker } from "./clicker.js";
import { CoursePins } from "./course-pins.js";
import { decode, el, segmented, setText, withSubscripts } from "./dom.js";
import { HelpDialog } from "./help-dialog.js";
import { installHelp } from "./help.js";
import { LessonPage } from "./lessons.js";
import { Stage } from "./stage.js";
import { Story, problemBanner } from "./story.js";
import { explained, labelTerm } from "./terms.js";
import { unpack } from "./unpack.js";

const MAX_INLINE_BUTTONS = 3; // more choices than this get a row of their own

const readJsonBlock = (id) => JSON.parse(document.getElementById(id).textContent);
const { lessons, taught } = readJsonBlock("course");
const packs = new Map(); // a promise of each lesson's unzipped pack, by the lesson's index
let current; // { lesson, pack, stopIndices }: the open lesson, and the stop that each slider is at, by its name
const display = { view: taught ? "lessons" : "live", controls: 1, presenter: 0, predict_first: 1 }; // as the app's settings
let requestedLesson;

/** Returns the control for one setting: a slider, or buttons if its stops are choices. */
function stopControl({ name, label, symbol, help, stops, buttons }) {
  const choose = (index) => {
    current.stopIndices[name] = Number(index);
    showChosenStops();
  };
  const range = el("input", {
    type: "range",
    min: 0,
    max: stops.length - 1,
    step: 1,
    "aria-label": symbol ? `${label} (${symbol})` : label,
    oninput: () => choose(range.value),
  });
  const caption = el("output");
  const fitsInline = stops.length <= MAX_INLINE_BUTTONS;
  const choices = segmented(label, { ...stops }, choose, fitsInline ? "segmented small" : "chips");

  const heading = el("div", { class: "name" }, el("span", {}, labelTerm(`setting:${name}`, label)), el("var", {}, withSubscripts(symbol)));
  const node = el("div", { class: "knob", "data-name": name }, heading);
  if (!buttons) {
    heading.append(caption);
    node.append(range);
  } else if (fitsInline) {
    heading.append(choices);
  } else {
    node.append(choices);
  }
  node.append(el("p", {}, help));

  node.show = ({ stopIndices }) => {
    const index = stopIndices[name];
    range.value = index;
    range.style.setProperty("--filled", index / (stops.length - 1 || 1));
    range.setAttribute("aria-valuetext", stops[index]);
    setText(caption, stops[index]);
    choices.show(`${index}`);
  };
  return node;
}

/** Returns the stored result for the stops that the sliders are at. In `stored`, the last slider changes fastest. */
function resultAtChosenStops({ over, stored }, stopIndices = current.stopIndices) {
  const { lesson, pack } = current;
  let index = 0;
  for (const name of over) {
    const { stops } = lesson.sliders.find((slider) => slider.name === name);
    index = index * stops.length + stopIndices[name];
  }
  return pack.withArrays(stored[index]);
}

function showChosenStops() {
  const { pack } = current;
  const scene = { ...resultAtChosenStops(pack.index.scenes), methods: pins.panels(resultAtChosenStops) };
  banner.hidden = !isAtStart() || !!display.presenter;
  app.classList.toggle("with-intro", !banner.hidden);
  notice.hidden = !scene.notice;
  setText(notice, scene.notice);
  stage.setScene(scene, false);
  if (scene.averaged) stage.setAverages(Object.fromEntries(scene.methods.map(({ key, average }) => [key, average])));
  const state = sidebarState(scene);
  for (const item of sidebarItems) item.show(state);
}

/** Returns what Python would tell a lesson in the app. Only the lesson's own sliders can change here. */
function sidebarState(scene) {
  const { lesson, pack, stopIndices } = current;
  const { curves } = pack.index;
  const settings = Object.fromEntries(lesson.sliders.map(({ name, values }) => [name, values[stopIndices[name]]]));
  const errors = Object.fromEntries(scene.methods.map(({ key, error }) => [key, error]));
  const counts = lesson.goals.map(({ using }) => !using || lesson.sliders.every(({ name, start }) => using.includes(name) || stopIndices[name] === start));
  return {
    stopIndices,
    values: { ...display, ...settings, lesson: lesson.key },
    result: { lesson: lesson.key, held: settings, settings, errors, altered: [], counts, hasCurve: !!curves },
    curve: curves && resultAtChosenStops(curves),
  };
}

function changeDisplay(changes) {
  Object.assign(display, changes);
  app.classList.toggle("presenter", !!display.presenter);
  if (current) showChosenStops();
}

const isAtStart = () => taught && current?.lesson === lessons[0];
const hashOfLesson = (key) => `#${encodeURIComponent(key)}`;

/** Opens the lesson with this key, or the first if there is none. */
async function openLesson(key) {
  const index = Math.max(lessons.findIndex((lesson) => lesson.key === key), 0);
  const lesson = lessons[index];
  requestedLesson = lesson;
  if (!packs.has(index)) packs.set(index, unpack(readJsonBlock(`pack-${index}`)));
  const pack = await packs.get(index);
  if (requestedLesson !== lesson) return; // another was chosen while this one was being unzipped

  current = { lesson, pack, stopIndices: Object.fromEntries(lesson.sliders.map(({ name, start }) => [name, start])) };
  pins.open(current);
  story.close();
  display.predict_first = lesson.settings.predict_first ?? 1;
  stage.setView(lesson.layout, lesson.focus);
  showChosenStops();
  stage.player.setSpeed(lesson.speed);
  stage.player.seekOrRestart(lesson.trial);
  const isFirstShown = !lessons.some((other) => location.hash === hashOfLesson(other.key));
  const hash = hashOfLesson(lesson.key);
  if (taught && isFirstShown) history.replaceState(null, "", hash);
  else if (taught && location.hash !== hash) history.pushState(null, "", hash);
}

function openLessonInAddress() {
  openLesson(lessons.find(({ key }) => location.hash === hashOfLesson(key))?.key);
}

const pins = new CoursePins(showChosenStops);
const stage = new Stage({ pins, change: ({ layout, focus }) => stage.setView(layout ?? stage.wanted, focus) });
const story = new Story({
  load: () => story.setScene(decode(document.getElementById("story").textContent)),
  finish() {
    lessonPage.askAgainIfPresenting();
    openLesson(lessons[0].key);
  },
  lastButton: "Go to the first lesson",
});
const banner = problemBanner(() => story.open());
banner.hidden = true;
stage.top.prepend(banner);
const controlsOf = ({ sliders }) => sliders.map(stopControl);
const lessonPage = new LessonPage(stage, { openLesson, change: changeDisplay });
if (taught) lessonPage.setLessons(lessons, controlsOf);
const sidebarItems = taught ? [lessonPage] : controlsOf(lessons[0]);
const notice = el("p", { class: "reading", role: "status", hidden: true });
const helpDialog = new HelpDialog({ wholePage: true });
const bar = el("header", { class: "bar" },
  el("strong", { class: "brand" }, el("i"), el("i"), "BCI Drift Explorer"),
  el("span", { class: "about" }, "An offline copy: sliders move between stored results."),
  explained("present", el("button", { onclick: () => changeDisplay({ presenter: 1 }) }, "Present")),
  helpDialog.button(),
);
const leaveStrip = el("div", { class: "dock" }, el("button", { onclick: () => changeDisplay({ presenter: 0 }) }, "Leave"));
const sidebar = el("aside", { class: "controls", "aria-label": "Controls" },
  el("div", { class: "column" }, notice, taught ? lessonPage.node : [el("header", {}, el("h2", {}, "Sliders")), ...sidebarItems]),
);
const app = el("div", { class: "app course", tabindex: -1, "data-view": display.view }, bar, sidebar, stage.node, story.node, leaveStrip);
const knobsByName = Object.fromEntries(lessons.flatMap(({ sliders }) => sliders.map((slider) => [slider.name, slider])));
installHelp(app, { stage, knobs: knobsByName, dialog: helpDialog });

// After a click, the space bar should play or pause, and not press that button again. A key's "click" has no detail.
app.addEventListener("click", (event) => {
  if (event.detail && event.target.closest("button")) app.focus({ preventScroll: true });
});
document.addEventListener("keydown", (event) => {
  const talk = { story, lessonPage, isAtStart: isAtStart(), toStart: () => openLesson(lessons[0].key) };
  if (story.isOpen) story.key(event);
  else if (display.presenter && taught && followClicker(event, talk)) return;
  else if (event.key === "Escape") changeDisplay({ presenter: 0 });
  else if (!stage.concealed) stage.player.key(event);
});
window.addEventListener("hashchange", openLessonInAddress);
document.body.append(el("div", { class: "frame whole" }, app));
openLessonInAddress();
