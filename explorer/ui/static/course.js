// The entry point of an exported course, or of one run with sliders. A slider picks among scenes that Python stored.
import { el, segmented, setText, withSubscripts } from "./dom.js";
import { lessonArticles } from "./lessons.js";
import { Stage } from "./stage.js";
import { unpack } from "./unpack.js";

const block = (id) => JSON.parse(document.getElementById(id).textContent);
const { lessons, taught } = block("course");
const packs = new Map();
let current; // the open lesson, its pack, and the stop that each of its sliders is at

function stopControl({ name, label, symbol, help, stops, buttons }) {
  const choose = (stop) => {
    current.at[name] = +stop;
    showStops();
  };
  const range = el("input", { type: "range", min: 0, max: stops.length - 1, step: 1, "aria-label": symbol ? `${label} (${symbol})` : label, oninput: () => choose(range.value) });
  const [value, choices] = [el("output"), segmented(label, { ...stops }, choose, stops.length > 3 ? "chips" : "segmented small")];
  const heading = el("div", { class: "name" }, el("span", {}, label), el("var", {}, withSubscripts(symbol)), !buttons ? value : stops.length <= 3 && choices);
  const node = el("div", { class: "knob", "data-name": name }, heading, !buttons ? range : stops.length > 3 && choices, el("p", {}, help));
  node.show = (at) => {
    range.value = at[name];
    range.style.setProperty("--filled", at[name] / (stops.length - 1 || 1));
    range.setAttribute("aria-valuetext", stops[at[name]]);
    setText(value, stops[at[name]]);
    choices.show(`${at[name]}`);
  };
  return node;
}

const stage = new Stage({ change: ({ layout }) => layout && stage.setView(layout, current.lesson.focus) });
const controlsOf = ({ sliders }) => sliders.map(stopControl);
const parts = taught ? lessonArticles(lessons, { open: openLesson, controlsOf, offline: true }) : controlsOf(lessons[0]);
const notice = el("p", { class: "reading", role: "status", hidden: true });

function showStops() {
  const { lesson, pack, at } = current;
  const counts = Object.fromEntries(lesson.sliders.map(({ name, stops }) => [name, stops.length]));
  const pick = ({ over, stored }) => pack.filled(stored[over.reduce((place, name) => place * counts[name] + at[name], 0)]);
  const scene = { ...pick(pack.index.scenes), methods: pack.index.methods.map(pick) };
  for (const part of parts) part.show(...(taught ? [lesson.key, at] : [at]));
  notice.hidden = !scene.notice;
  setText(notice, scene.notice);
  stage.setScene(scene, false);
  if (scene.averaged) stage.setAverages(Object.fromEntries(scene.methods.map(({ key, average }) => [key, average])));
}

let asked;
async function openLesson(key) {
  const place = Math.max(lessons.findIndex((lesson) => lesson.key === key), 0);
  const lesson = (asked = lessons[place]);
  if (!packs.has(place)) packs.set(place, unpack(block(`pack-${place}`)));
  const pack = await packs.get(place);
  if (asked !== lesson) return;
  current = { lesson, pack, at: Object.fromEntries(lesson.sliders.map(({ name, start }) => [name, start])) };
  stage.setView(lesson.layout, lesson.focus);
  showStops();
  stage.player.setSpeed(lesson.speed);
  if (lesson.trial < 0) stage.player.restart();
  else stage.player.seek(lesson.trial);
  if (taught) history.replaceState(null, "", `#${encodeURIComponent(lesson.key)}`);
}

const fromAddress = () => openLesson(lessons.find(({ key }) => location.hash === `#${encodeURIComponent(key)}`)?.key);
const bar = el("header", { class: "bar" }, el("strong", { class: "brand" }, el("i"), el("i"), "BCI Drift Explorer"), el("span", { class: "about" }, "Each stop of each slider was computed beforehand."));
const sidebar = el("aside", { class: "controls", "aria-label": "Controls" }, el("div", { class: "column" }, el("header", {}, el("h2", {}, taught ? "Lessons" : "Sliders")), notice, parts));
const app = el("div", { class: "app course", tabindex: -1, "data-view": taught ? "lessons" : "live" }, bar, sidebar, stage.node);
app.addEventListener("click", (event) => event.detail && event.target.closest("button") && app.focus({ preventScroll: true }));
document.addEventListener("keydown", (event) => stage.player.key(event));
window.addEventListener("hashchange", fromAddress);
document.body.append(el("div", { class: "frame whole" }, app));
fromAddress();
