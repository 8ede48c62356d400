// The track diagram in a browser: it shows a state, moves the trains, and lets the reader zoom and pan.
// The panel and the reports share it. states.py says what a state holds, and draws the same shapes.

export const WITH_STATE = ["signal", "point", "derailer", "section", "level_crossing", "detection_point"];
const LARGEST_SCALE = 4;
// A small station is not blown up to fill a large screen.
const LARGEST_FIT = 1.6;
const DRAG_PIXELS = 4;

// Builds a shape as the server sends it. A string becomes a text node, and is never parsed.
export function build([tag, attributes = {}, children = []]) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.map((child) => (typeof child === "string" ? child : build(child))));
  return node;
}

function pointAt(way, distance) {
  const index = way.findIndex(([at]) => at >= distance);
  if (index <= 0) return way.at(index).slice(1);
  const [[at, x, y], [nextAt, nextX, nextY]] = way.slice(index - 1), share = (distance - at) / (nextAt - at);
  return [x + (nextX - x) * share, y + (nextY - y) * share];
}

function bodyOf({ t, way, head, length, speed, acceleration }, time) {
  const elapsed = Math.min(Math.max(time - t, 0), acceleration < 0 ? -speed / acceleration : Infinity);
  const front = head + speed * elapsed + (acceleration * elapsed ** 2) / 2;
  const inner = way.filter(([at]) => front - length <= at && at <= front).map(([, ...point]) => point);
  return [pointAt(way, front - length), ...inner, pointAt(way, front)];
}

function setAttribute(node, name, value) {
  if (value === undefined) node.removeAttribute(name);
  else if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

const SHAPES = {
  routes: (name) => ["g", { class: "route", "data-id": name }, [["path", { class: "course" }], ["path", { class: "arrows" }]]],
  trains: (name) => ["g", { class: "train", "data-kind": "train", "data-id": name }, [
    ["title", {}, [`Train ${name}`]], ["path", { class: "body" }], ["g", {}, [["path", { class: "nose" }], ["text", { y: 4 }, [name]]]],
  ]],
  alarms: (key, { title }) => ["g", { class: "alarm", "data-kind": "alarm", "data-id": key }, [
    ["title", {}, [title]], ["circle", { r: 27 }], ["path", { d: "M21 -29l11 20h-22z" }], ["text", { x: 21, y: -12 }, ["!"]],
  ]],
};

export class TrackDiagram {
  #things;
  #layers = {};
  #trains = [];
  #frame;
  // The middle of the view, and the pixels of the screen for each pixel of the drawing.
  #view = { x: 0, y: 0, scale: 1 };
  #isFitted = true;

  // With `needsModifier`, the wheel alone still scrolls the page.
  constructor(svg, { needsModifier = false } = {}) {
    this.svg = svg;
    this.#things = [...svg.querySelectorAll(".thing")].filter((node) => WITH_STATE.includes(node.dataset.kind));
    for (const group of Object.keys(SHAPES)) {
      this.#layers[group] = { layer: svg.querySelector(`.${group}`), nodes: new Map() };
      this.#layers[group].layer.replaceChildren();
    }
    const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => Number(svg.querySelector(".ground").getAttribute(name)));
    this.#frame = { x: x + width / 2, y: y + height / 2, width, height };
    svg.addEventListener("wheel", (event) => this.#onWheel(event, needsModifier), { passive: false });
    svg.addEventListener("pointerdown", (event) => this.#drag(event));
    new ResizeObserver(() => (this.#isFitted ? this.fit() : this.#apply())).observe(svg);
  }

  show(state, time) {
    for (const node of this.#things) {
      const { id } = node.dataset;
      setAttribute(node, "data-state", Object.hasOwn(state.states, id) ? state.states[id] : undefined);
      setAttribute(node, "data-lost", Object.hasOwn(state.lost, id) ? "" : undefined);
    }
    for (const [node, { line, arrows }] of this.#match("routes", state)) {
      setAttribute(node.firstChild, "d", line);
      setAttribute(node.lastChild, "d", arrows);
    }
    const alarms = Object.fromEntries(Object.entries(state.alarms).filter(([, { place }]) => place));
    for (const [node, alarm] of this.#match("alarms", { alarms })) {
      setAttribute(node, "data-state", alarm.severity);
      setAttribute(node, "transform", `translate(${alarm.place.join(" ")})`);
    }
    this.#trains = this.#match("trains", state);
    this.moveTrains(time);
  }

  // Gives each entry of a group its node, and keeps the nodes that are there, since one may have the focus.
  #match(group, state) {
    const { layer, nodes } = this.#layers[group];
    for (const [key, node] of nodes) {
      if (Object.hasOwn(state[group], key)) continue;
      node.remove();
      nodes.delete(key);
    }
    return Object.entries(state[group]).map(([key, value]) => {
      if (!nodes.has(key)) nodes.set(key, layer.appendChild(build(SHAPES[group](key, value))));
      return [nodes.get(key), value];
    });
  }

  moveTrains(time) {
    for (const [node, train] of this.#trains) {
      const body = bodyOf(train, time), [x, y] = body.at(-1), [, line, plate] = node.children;
      const behind = body.findLast(([otherX, otherY]) => otherX !== x || otherY !== y);
      const [[fromX, fromY], [toX, toY]] = behind ? [behind, [x, y]] : [train.way[0].slice(1), train.way.at(-1).slice(1)];
      const way = fromX <= toX ? 1 : -1, angle = (Math.atan2(way * (toY - fromY), way * (toX - fromX)) * 180) / Math.PI;
      setAttribute(node, "data-state", train.state);
      setAttribute(line, "d", `M${body.map((point) => point.map((each) => each.toFixed(1)).join(" ")).join("L")}`);
      setAttribute(plate, "transform", `translate(${x.toFixed(1)} ${y.toFixed(1)}) rotate(${angle.toFixed(0)})`);
      setAttribute(plate.firstChild, "d", `M0 0l${-7 * way} -8h${-way * train.plate}v16h${way * train.plate}z`);
      setAttribute(plate.lastChild, "x", -way * (6 + train.plate / 2));
    }
  }

  get #fittingScale() {
    const { clientWidth, clientHeight } = this.svg;
    return Math.min(clientWidth / this.#frame.width, clientHeight / this.#frame.height, LARGEST_FIT);
  }

  fit() {
    this.#view = { x: this.#frame.x, y: this.#frame.y, scale: this.#fittingScale };
    this.#isFitted = true;
    this.#apply();
  }

  // Shows this point of the drawing, at least at this scale.
  centre(x, y, scale = 0) {
    if (this.#isFitted) this.fit();
    if (this.#isFitted && this.#view.scale >= scale) return;
    this.#change({ x, y, scale: Math.max(scale, this.#view.scale) });
  }

  // Keeps the point under the pointer in its place. `dx` and `dy` count from the middle of the view.
  zoom(factor, dx = 0, dy = 0) {
    const { x, y, scale: old } = this.#view, scale = Math.max(Math.min(old * factor, LARGEST_SCALE), this.#fittingScale);
    this.#change({ x: x + dx / old - dx / scale, y: y + dy / old - dy / scale, scale });
  }

  pan(dx, dy) {
    const { x, y, scale } = this.#view;
    this.#change({ x: x + dx / scale, y: y + dy / scale, scale });
  }

  // Returns whether the key is one for the view.
  takeKey({ key, ctrlKey, metaKey, altKey }) {
    const step = { ArrowLeft: [-80, 0], ArrowRight: [80, 0], ArrowUp: [0, -80], ArrowDown: [0, 80] }[key];
    const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[key];
    if (ctrlKey || metaKey || altKey) return false;
    if (step) this.pan(...step);
    else if (factor) this.zoom(factor);
    else if (key === "0") this.fit();
    else return false;
    return true;
  }

  #change(view) {
    this.#view = view;
    this.#isFitted = false;
    this.#apply();
  }

  #apply() {
    const view = this.#view, frame = this.#frame;
    if (!this.svg.clientWidth || !view.scale) return;
    const width = this.svg.clientWidth / view.scale, height = this.svg.clientHeight / view.scale;
    // The drawing never leaves the view.
    const within = (value, middle, room) => Math.min(Math.max(value, middle - Math.max(room, 0) / 2), middle + Math.max(room, 0) / 2);
    view.x = within(view.x, frame.x, frame.width - width);
    view.y = within(view.y, frame.y, frame.height - height);
    this.svg.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
  }

  #onWheel(event, needsModifier) {
    if (needsModifier && !event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const box = this.svg.getBoundingClientRect(), pixels = event.deltaMode ? 30 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) return this.pan(event.deltaX * pixels, 0);
    const factor = Math.exp((-event.deltaY * pixels) / 500);
    this.zoom(factor, event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2);
  }

  #drag(start) {
    if (start.button !== 0 || !start.isPrimary) return;
    const end = new AbortController(), { signal } = end;
    let last = start, isDrag = false;
    addEventListener("pointermove", (event) => {
      if (event.pointerId !== start.pointerId) return;
      isDrag ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > DRAG_PIXELS;
      if (!isDrag) return;
      this.pan(last.clientX - event.clientX, last.clientY - event.clientY);
      last = event;
    }, { signal });
    // The click that ends a drag must not set a route.
    addEventListener("click", (event) => isDrag && event.stopPropagation(), { signal, capture: true });
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => setTimeout(() => end.abort()), { signal });
    }
  }
}
