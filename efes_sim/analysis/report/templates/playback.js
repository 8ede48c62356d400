
// Plays a run back on its track diagram, beside its telegrams and the program's log. It follows diagram.js.

const SPEEDS = [1, 5, 20, 100];
// At this scale, the names can be read.
const READABLE = 0.8;

function html(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

class Rows {
  #current = null;

  constructor(title, rows, onChoose) {
    this.times = rows.map(([t]) => t);
    this.list = html("ol", { tabIndex: 0, ariaLabel: title }, ...rows.map(([t, style, text]) =>
      html("li", { className: style, onclick: () => onChoose(t) }, `${t.toFixed(3).padStart(8)}  ${text}`)));
    this.node = html("section", {}, html("h4", {}, title), this.list);
  }

  show(time) {
    const row = this.list.children[this.times.findLastIndex((t) => t <= time)] ?? null;
    if (row === this.#current) return;
    this.#current?.removeAttribute("aria-current");
    row?.setAttribute("aria-current", "true");
    this.#current = row;
    this.list.scrollTop = row ? row.offsetTop - 0.7 * this.list.clientHeight : 0;
  }
}

class Player {
  #time;
  #state;
  // How many of the changes the state holds.
  #applied = Infinity;
  #frame = null;

  constructor(figure) {
    this.clip = JSON.parse(figure.querySelector("script").textContent);
    const svg = document.getElementById(figure.dataset.drawing).content.firstElementChild.cloneNode(true);
    const view = figure.querySelector(".view"), seek = (time) => this.#seek(time);
    view.replaceChildren(Object.assign(svg, { tabIndex: 0, role: "img", ariaLabel: "Track diagram" }));
    this.diagram = new TrackDiagram(svg, { needsModifier: true });
    svg.addEventListener("keydown", (event) => this.diagram.takeKey(event) && event.preventDefault());
    const log = this.clip.rows.filter(([, style]) => style === "log"), others = this.clip.rows.filter(([, style]) => style !== "log");
    this.lists = [new Rows("Telegrams and events", others, seek), ...(log.length ? [new Rows("The interlocking's log", log, seek)] : [])];
    view.after(this.#controls(), html("div", { className: "lists" }, ...this.lists.map((rows) => rows.node)));
    if (this.clip.focus) this.diagram.centre(...this.clip.focus, READABLE);
    this.#show(this.clip.end);
  }

  #controls() {
    const button = (text, ariaLabel, onclick) => html("button", { ariaLabel, title: ariaLabel, onclick }, text);
    const moments = [...this.clip.changes, ...this.clip.rows].map(([t]) => t).sort((one, other) => one - other);
    const { start, end } = this.clip;
    this.play = html("button", { className: "play", onclick: () => (this.#frame ? this.#pause() : this.#run()) }, "Play");
    this.speed = html("select", { ariaLabel: "Speed" }, ...SPEEDS.map((value) => html("option", { value, selected: value === 5 }, `${value} ×`)));
    this.slider = html("input", { type: "range", min: start, max: end, step: "any", ariaLabel: "Time" });
    // A browser rounds the slider's value, and the end is the moment that matters.
    this.slider.oninput = () => this.#seek(end - this.slider.value < 1e-6 ? end : this.slider.valueAsNumber);
    this.clock = html("output");
    return html("div", { className: "controls" },
      this.play, this.speed,
      button("‹", "Previous event", () => this.#seek(moments.findLast((t) => t < this.#time) ?? start)),
      button("›", "Next event", () => this.#seek(moments.find((t) => t > this.#time) ?? end)),
      this.slider, this.clock,
      button("−", "Zoom out", () => this.diagram.zoom(1 / 1.5)), button("+", "Zoom in", () => this.diagram.zoom(1.5)),
      button("Show all", "Show all", () => this.diagram.fit()));
  }

  #run() {
    let last = performance.now();
    const step = () => {
      const now = performance.now();
      this.#show(Math.min(this.#time + ((now - last) / 1000) * this.speed.value, this.clip.end));
      last = now;
      if (this.#time < this.clip.end) this.#frame = requestAnimationFrame(step);
      else this.#pause();
    };
    if (this.#time >= this.clip.end) this.#show(this.clip.start);
    this.play.textContent = "Pause";
    this.#frame = requestAnimationFrame(step);
  }

  #pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    this.play.textContent = "Play";
  }

  #seek(time) {
    this.#pause();
    this.#show(time);
  }

  #show(time) {
    const { first, changes } = this.clip, due = changes.findLastIndex(([t]) => t <= time) + 1;
    if (due < this.#applied) {
      // Without a prototype, any name can be a key.
      this.#state = Object.fromEntries(Object.entries(first).map(([group, entries]) => [group, Object.assign(Object.create(null), entries)]));
      this.#applied = 0;
    }
    for (const [, group, key, value] of changes.slice(this.#applied, due)) {
      if (value === null) delete this.#state[group][key];
      else this.#state[group][key] = value;
    }
    this.#applied = due;
    this.#time = this.slider.value = time;
    this.clock.value = `${time.toFixed(3)} s`;
    this.diagram.show(this.#state, time);
    for (const rows of this.lists) rows.show(time);
  }
}

// A page may have hundreds of diagrams, so each starts when it comes near the screen.
const observer = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    observer.unobserve(target);
    new Player(target);
  }
}, { rootMargin: "600px" });
for (const figure of document.querySelectorAll(".playback")) observer.observe(figure);
