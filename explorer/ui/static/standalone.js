// The entry point of an exported page: the stage alone, playing one saved run.
import { decode, el } from "./dom.js";
import { installHelp } from "./help.js";
import { Stage } from "./stage.js";

const saved = decode(document.getElementById("run").textContent);
const stage = new Stage({ change: ({ layout, focus }) => stage.setView(layout ?? stage.wanted, focus) });
document.body.append(el("div", { class: "app standalone" }, stage.node));
installHelp(stage.node.parentNode, { stage });
document.addEventListener("keydown", (event) => stage.player.key(event));
stage.setView(saved.layout, saved.focus);
stage.setScene(saved.scene, false);
if (saved.averages) stage.setAverages(saved.averages);
stage.player.setSpeed(saved.speed);
stage.player.restart();
