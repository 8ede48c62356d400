// The railway as last read from the server: its drawing, its routes, and what the diagram shows now.

import { get } from "./api.js";
import { Reader } from "./station.js";

const CHANGING = new Set(["state", "route", "train", "position", "violation", "finding"]);

export class Railway {
  drawing = null;
  // For each request of the operator: why it cannot be made, or null.
  obstacles = {};
  routes = [];
  scene = null;
  onChange = () => {};
  #readAt = 0;
  #reader = new Reader(() => this.#read().then(this.onChange, () => {}), 100);

  async load(hasDiagram) {
    this.drawing = null;
    if (!hasDiagram) return;
    const [diagram, routes] = await Promise.all([get("diagram"), get("routes"), this.#read()]);
    Object.assign(this, diagram, { routes });
  }

  // The station's time, in seconds.
  get now() {
    return this.scene.t + (performance.now() - this.#readAt) / 1000;
  }

  routesFrom = (entry) => this.routes.filter((route) => route.entry === entry);

  take(records) {
    if (this.drawing && records.some(({ kind }) => CHANGING.has(kind))) this.#reader.ask();
  }

  async #read() {
    this.scene = await get("scene");
    this.#readAt = performance.now();
  }
}
