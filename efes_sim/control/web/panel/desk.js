// The track diagram as a control desk: choosing things, setting routes, sending trains, and the keyboard.

import { build, TrackDiagram } from "./diagram.js";
import { byId, html, replace, words } from "./dom.js";
import { dispatch, setRoute } from "./operating.js";

const HINTS = ["Click a signal and then an exit to set a route.", "Click an open end to send a train."];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// At this scale, the names can be read.
const READABLE = 0.9;
const BARELY_READABLE = 0.65;

const middleOf = (node) => {
  const box = (node.querySelector("text") ?? node).getBoundingClientRect();
  return [box.left + box.width / 2, box.top + box.height / 2];
};

export class Desk {
  #diagram = null;
  #selected = null;
  #tabStop = null;
  // The routes from the entry that has been chosen.
  #offered = [];
  // By alarm: how many the user has seen.
  #acknowledged = new Map();
  #drawn = "";
  #listed = "";
  #frame = null;

  constructor(station, railway, onSelect) {
    Object.assign(this, { station, railway, onSelect });
    byId("diagram").addEventListener("click", (event) => this.#choose(event.target.closest("[data-kind]"), event));
    byId("diagram").addEventListener("keydown", (event) => this.#onKey(event));
    byId("zoom-in").addEventListener("click", () => this.#diagram.zoom(1.5));
    byId("zoom-out").addEventListener("click", () => this.#diagram.zoom(1 / 1.5));
    byId("fit").addEventListener("click", () => this.#diagram.fit());
  }

  // A drawing that is the same after a lost connection keeps its view.
  build() {
    const { drawing } = this.railway, key = JSON.stringify(drawing);
    this.#acknowledged.clear();
    replace(byId("answer"));
    if (key !== this.#drawn) {
      this.#drawn = key;
      this.#diagram = drawing && new TrackDiagram(build(drawing));
      replace(byId("diagram"), this.#diagram?.svg);
      this.#selected = this.#tabStop = null;
      this.#openOnThePoints();
    }
    if (!drawing) return;
    this.#offer([]);
    this.update();
  }

  // All of a large station would be too small to read.
  #openOnThePoints() {
    const pivots = [...byId("diagram").querySelectorAll(".pivot")];
    const median = (name) => pivots.map((node) => Number(node.getAttribute(name))).sort((a, b) => a - b)[pivots.length >> 1];
    if (pivots.length) this.#diagram.centre(median("cx"), median("cy"), BARELY_READABLE);
  }

  // Those that the user has not acknowledged. The errors come first, and then the latest.
  get alarms() {
    const open = Object.entries(this.railway.scene.alarms).filter(([key, { count }]) => count > (this.#acknowledged.get(key) ?? 0));
    return open.sort(([, one], [, other]) => (other.severity === "error") - (one.severity === "error") || other.t - one.t);
  }

  update() {
    if (!this.#diagram) return;
    const { alarms } = this;
    this.#diagram.show({ ...this.railway.scene, alarms: Object.fromEntries(alarms.toReversed()) }, this.railway.now);
    for (const node of this.#things()) this.#describe(node);
    if (!this.#tabStop?.isConnected) this.#setTabStop(this.#things().find((node) => node.dataset.kind === "signal") ?? this.#things()[0]);
    this.#listAlarms(alarms);
    this.#frame ??= requestAnimationFrame(() => this.#moveTrains());
  }

  // Shows the latest answer of the interlocking.
  take(records) {
    const answer = records.findLast(({ kind }) => kind === "output");
    if (answer) replace(byId("answer"), html("span", { class: "muted" }, "Interlocking: "), answer.text);
  }

  acknowledge(key) {
    this.#acknowledged.set(key, this.railway.scene.alarms[key]?.count);
    this.update();
    this.onSelect(null);
    this.focus();
  }

  forgetEntry = () => this.#diagram && this.#offer([]);

  focus = () => this.#tabStop?.focus();

  hasFocus = () => byId("diagram").contains(document.activeElement);

  // Goes to the thing with this name, or else to the first whose name holds it.
  find(text) {
    const wanted = text.trim().toLowerCase(), names = (node) => [node.dataset.id, ...[...node.querySelectorAll("text")].map((each) => each.textContent)];
    const matching = (fits) => this.#things().find((node) => names(node).some((name) => fits(name.toLowerCase())));
    this.#moveTo(matching((name) => name === wanted) ?? matching((name) => name.includes(wanted)), READABLE);
  }

  #things = () => [...byId("diagram").querySelectorAll("[data-kind]")];

  #moveTrains() {
    const isMoving = Object.values(this.railway.scene.trains).some((train) => train.speed || train.acceleration);
    const goesOn = this.#diagram && isMoving && document.body.dataset.link === "live";
    this.#frame = goesOn ? requestAnimationFrame(() => this.#moveTrains()) : null;
    if (goesOn) this.#diagram.moveTrains(this.railway.now);
  }

  #describe(node) {
    const { kind, id, state, lost } = node.dataset;
    const told = kind === "point" && state === "lost" ? "no end position" : state;
    const label = [`${words(kind)} ${id}`, told && words(told), lost !== undefined && "no connection"].filter(Boolean).join(", ");
    if (node.getAttribute("aria-label") === label) return;
    node.setAttribute("aria-label", label);
    node.setAttribute("role", "button");
    if (!node.hasAttribute("tabindex")) node.tabIndex = -1;
  }

  // They get one line, so that the diagram keeps its size under the pointer.
  #listAlarms(alarms) {
    const key = JSON.stringify([alarms[0], alarms.length]);
    if (key === this.#listed) return;
    this.#listed = key;
    replace(byId("alarms"), alarms.length > 0 && this.alarmButton(alarms[0], alarms.length > 1 && ` and ${alarms.length - 1} more`));
  }

  alarmButton([id, { t, severity, title, text }], more = "") {
    const onclick = () => {
      const node = this.#things().find(({ dataset }) => dataset.kind === "alarm" && dataset.id === id);
      this.#moveTo(node, READABLE);
      this.#offer([]);
      this.onSelect({ kind: "alarm", id });
    };
    return html("button", { class: "violation", "data-severity": severity, onclick }, html("b", {}, title, more), ` · ${t.toFixed(1)} s: ${text}`);
  }

  // Choosing

  // With Shift, it is only inspected.
  #choose(node, { shiftKey }) {
    const { kind, id } = node?.dataset ?? {}, route = !shiftKey && this.#routeTo(node);
    if (route) {
      this.#offer([]);
      setRoute(route);
      return;
    }
    const isAgain = node === this.#selected && this.#offered.length > 0;
    this.#offer(kind === "signal" && !isAgain ? this.railway.routesFrom(id) : []);
    this.#selected?.classList.remove("chosen");
    this.#selected = node;
    node?.classList.add("chosen");
    if (node) this.#setTabStop(node);
    this.onSelect(node && { kind, id });
    if (kind === "open" && !shiftKey && this.station.simulates("element")) dispatch(id);
  }

  #routeTo(node) {
    const isExit = ["signal", "marker", "open", "buffer"].includes(node?.dataset.kind);
    return isExit ? this.#offered.find((route) => route.exit === node.dataset.id) : undefined;
  }

  #offer(routes) {
    const obstacle = this.railway.obstacles.set_route;
    this.#offered = obstacle ? [] : routes;
    for (const node of this.#things()) node.classList.toggle("exit", Boolean(this.#routeTo(node)));
    const exits = new Intl.ListFormat("en", { type: "disjunction" }).format(new Set(routes.map((route) => route.exit)));
    const next = obstacle ? `No route can be set from here: ${obstacle}.` : `Route from ${routes[0]?.entry}: now click ${exits}. Esc cancels.`;
    byId("prompt").textContent = routes.length ? next : HINTS.slice(0, this.station.simulates("element") ? 2 : 1).join(" ");
    byId("prompt").classList.toggle("muted", !routes.length);
  }

  // The keyboard

  #onKey(event) {
    const node = event.target.closest("[data-kind]"), arrow = ARROWS[event.key];
    if (node && ["Enter", " "].includes(event.key)) this.#choose(node, event);
    else if (node && arrow && !event.altKey && !event.shiftKey) this.#moveTo(this.#nextTo(node, arrow));
    else if (!this.#diagram.takeKey(event)) return;
    event.preventDefault();
  }

  // While a route is being chosen, the arrows go only to its exits, in whatever direction those lie.
  #nextTo(from, [dx, dy]) {
    const exits = this.#things().filter((node) => node.classList.contains("exit"));
    if (exits.length) return exits.at((exits.indexOf(from) + (exits.includes(from) ? dx + dy : 1)) % exits.length);
    const [x, y] = middleOf(from);
    let best = null, least = Infinity;
    for (const node of this.#things()) {
      const [otherX, otherY] = middleOf(node), ahead = (otherX - x) * dx + (otherY - y) * dy;
      const distance = ahead + 2 * Math.abs((otherX - x) * dy + (otherY - y) * dx);
      if (ahead > 1 && distance < least) [best, least] = [node, distance];
    }
    return best;
  }

  #moveTo(node, scale = 0) {
    if (!node) return;
    const [x, y] = middleOf(node), { svg } = this.#diagram, view = svg.getBoundingClientRect();
    const isInView = view.left + 30 < x && x < view.right - 30 && view.top + 20 < y && y < view.bottom - 20;
    const point = new DOMPoint(x, y).matrixTransform(svg.getScreenCTM().inverse());
    if (scale || !isInView) this.#diagram.centre(point.x, point.y, scale);
    this.#setTabStop(node);
    node.focus({ preventScroll: true });
  }

  #setTabStop(node) {
    if (this.#tabStop) this.#tabStop.tabIndex = -1;
    this.#tabStop = node;
    if (node) node.tabIndex = 0;
  }
}
