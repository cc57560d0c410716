// The playhead and its buttons. It follows the clock, so a slow machine drops frames and keeps time.
import { el, icon, setText } from "./dom.js";
import { explained, labelTerm } from "./terms.js";

const SPEEDS = [2, 5, 10, 20, 40, 80, 160];
const ICONS = {
  play: "M4.5 2.5v11l9-5.5z",
  pause: "M3.5 2.5h3.2v11h-3.2zM9.3 2.5h3.2v11h-3.2z",
  restart: "M8 2.2a5.8 5.8 0 1 1-5.7 6.9l1.7-.3a4.1 4.1 0 1 0 1.3-3.9l1.9 1.9h-5.2v-5.2l2.1 2.1a5.8 5.8 0 0 1 3.9-1.5z",
  back: "M3.5 3h2v10h-2zM13 3v10l-7-5z",
  forward: "M10.5 3h2v10h-2zM3 3v10l7-5z",
};

export class Player {
  /**
   * `draw(t, news)` runs for each frame; `news` is false if only the time between two trials has moved on.
   * `rested` runs when playback stops, starts or jumps.
   */
  constructor({ draw, rested, speedChanged }) {
    Object.assign(this, { draw, rested, speedChanged, t: 0, length: 0, playing: false, frame: 0 });
    const button = (name, text, onclick) => el("button", { class: "icon", "aria-label": text, onclick }, icon(ICONS[name]));
    this.toggleButton = explained("play", button("play", "Play", () => this.toggle()));
    this.toggleButton.classList.add("primary");
    this.scrubber = el("input", { type: "range", min: 0, step: 1, "aria-label": "Trial", oninput: () => this.seek(+this.scrubber.value) });
    this.counter = labelTerm("scrubber");
    this.counter.classList.add("counter");
    this.speeds = el("select", { "aria-label": "Speed", onchange: () => this.chooseSpeed(+this.speeds.value) });
    this.now = el("button", { class: "now", hidden: true, onclick: () => this.seek(this.length) }, "Now");
    this.setSpeed(20);
    this.node = el("div", { class: "transport" },
      explained("restart", button("restart", "Restart", () => this.restart())),
      explained("step", button("back", "Step back", () => this.step(-1))),
      this.toggleButton,
      explained("step", button("forward", "Step forward", () => this.step(1))),
      explained("scrubber", this.scrubber),
      this.counter,
      explained("now", this.now),
      explained("speed", this.speeds),
    );
  }

  setLength(length) {
    this.scrubber.max = this.length = length;
    this.t = Math.min(this.t, length);
    this.redraw();
  }

  setSpeed(speed) {
    if (speed === this.speed) return;
    this.speed = speed;
    const offered = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b);
    this.speeds.replaceChildren(...offered.map((value) => el("option", { value }, `${value} trials/s`)));
    this.speeds.value = speed;
  }

  chooseSpeed(speed) {
    this.setSpeed(speed ?? this.speed);
    this.speedChanged(this.speed);
  }

  setPlaying(playing) {
    this.playing = playing;
    this.clock = null;
    if (!playing) this.t = Math.floor(this.t);
    this.toggleButton.replaceChildren(icon(playing ? ICONS.pause : ICONS.play));
    this.toggleButton.setAttribute("aria-label", playing ? "Pause" : "Play");
    this.redraw();
    this.rested();
  }

  toggle() {
    if (!this.playing && this.t >= this.length) this.t = 0;
    this.setPlaying(!this.playing);
  }

  seek(t) {
    this.t = Math.max(0, this.length ? Math.min(t, this.length) : t);
    this.setPlaying(false);
  }

  seekOrRestart(trial) {
    if (trial < 0) this.restart();
    else this.seek(trial);
  }

  step(trials) {
    this.seek(Math.floor(this.t) + trials);
  }

  restart() {
    this.t = 0;
    this.setPlaying(true);
  }

  /** Act on a key unless the focused control has its own use for it. */
  key(event) {
    const target = event.composedPath()[0];
    const typing = target.matches?.("select, textarea, input:not([type=range])");
    const taken = event.key === " " ? "button, summary" : event.key.length > 1 ? "input" : ":not(*)";
    if (typing || target.matches?.(taken) || event.ctrlKey || event.metaKey || event.altKey) return;
    const stride = event.shiftKey ? 10 : 1;
    const faster = () => this.chooseSpeed(SPEEDS.find((speed) => speed > this.speed));
    const action = {
      " ": () => this.toggle(),
      k: () => this.toggle(),
      ArrowLeft: () => this.step(-stride),
      ArrowRight: () => this.step(stride),
      Home: () => this.restart(),
      End: () => this.seek(this.length),
      "+": faster,
      "=": faster,
      "-": () => this.chooseSpeed(SPEEDS.findLast((speed) => speed < this.speed)),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  }

  redraw() {
    this.changed = true;
    this.nextFrame();
  }

  nextFrame() {
    this.frame ||= requestAnimationFrame((now) => this.tick(now));
  }

  /** Draw fewer frames for a moment. Without a GPU, drawing competes with Python for the processor. */
  easeOff() {
    this.easeUntil = performance.now() + 500;
  }

  tick(now) {
    this.frame = 0;
    if (this.playing && this.length && !this.held && this.node.offsetParent) {
      // A page that comes back from the background carries on where it was.
      this.t += (this.speed * Math.min(now - (this.clock ?? now), 500)) / 1000;
      this.clock = now;
      if (this.t >= this.length) this.seek(this.length);
      else this.nextFrame();
    } else this.clock = null;
    if (!this.changed && !this.playing) return;
    if (!this.changed && now < this.easeUntil && now - this.drawnAt < 100) return;
    this.paint(now);
  }

  paint(now) {
    const news = this.changed || Math.floor(this.t) !== this.drawnTrial;
    Object.assign(this, { changed: false, drawnAt: now, drawnTrial: Math.floor(this.t) });
    if (news) {
      this.now.hidden = !this.live;
      this.now.disabled = this.t >= this.length;
      this.scrubber.value = Math.floor(this.t);
      this.scrubber.style.setProperty("--filled", this.t / (this.length || 1));
      setText(this.counter, `Trial ${Math.floor(this.t)} of ${this.length}`);
    }
    this.draw(this.t, news);
  }
}
