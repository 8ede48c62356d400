// All tiles, the search, and moving among them with the arrow keys.

import { byId, html, replace } from "./dom.js";
import { Tile } from "./tile.js";

export class Board {
  #tiles = new Map();
  #empty = html("p", { class: "hint" }, "No element matches.");
  #tabStop = null;

  constructor(station, onSelect) {
    this.station = station;
    this.onSelect = onSelect;
    for (const id of ["search", "trouble"]) byId(id).addEventListener("input", () => this.#filter());
    byId("board").addEventListener("keydown", (event) => this.#navigate(event));
  }

  build() {
    const views = [...this.station.views.values()];
    this.#tiles = new Map(views.map((view) => [view.id, new Tile(view, this.onSelect)]));
    this.#tabStop = null;
    replace(byId("board"), [...this.#tiles.values()].map((tile) => tile.node), this.#empty);
    this.update(views);
  }

  update(views) {
    for (const view of views) this.#tiles.get(view.id)?.draw(view, this.station);
    this.#filter();
  }

  mark(id) {
    for (const [name, tile] of this.#tiles) tile.selected = name === id;
    if (this.#tiles.has(id)) this.#setTabStop(this.#tiles.get(id));
  }

  focus = () => this.#tabStop?.focus();

  focusFirst = () => this.#moveTo(this.#visible()[0]);

  hasFocus = () => byId("board").contains(document.activeElement);

  #visible = () => [...this.#tiles.values()].filter((tile) => !tile.node.hidden);

  #filter() {
    const terms = byId("search").value.toLowerCase().split(/\s+/), onlyTrouble = byId("trouble").checked;
    const all = [...this.#tiles.values()];
    for (const tile of all) {
      const hidden = (onlyTrouble && !tile.inTrouble) || !terms.every((term) => tile.text.includes(term));
      if (tile.node.hidden !== hidden) tile.node.hidden = hidden;
    }
    const visible = this.#visible(), troubled = all.filter((tile) => tile.inTrouble).length;
    replace(byId("count"), html("span", { class: "for-elements" }, `${visible.length} of ${all.length} shown · `), `${troubled} in trouble`);
    this.#empty.hidden = visible.length > 0;
    if (!this.#tabStop || this.#tabStop.node.hidden) this.#setTabStop(visible[0]);
  }

  #setTabStop(tile) {
    if (this.#tabStop) this.#tabStop.tabStop = false;
    this.#tabStop = tile;
    if (tile) tile.tabStop = true;
  }

  #moveTo(tile) {
    if (!tile) return;
    this.#setTabStop(tile);
    tile.focus();
  }

  #navigate(event) {
    const visible = this.#visible(), at = visible.findIndex((tile) => tile.node.contains(event.target));
    const columns = getComputedStyle(byId("board")).gridTemplateColumns.split(" ").length;
    const to = {
      ArrowLeft: at - 1, ArrowRight: at + 1, ArrowUp: at - columns, ArrowDown: at + columns,
      Home: 0, End: visible.length - 1,
    }[event.key];
    if (to === undefined || event.altKey) return;
    event.preventDefault();
    this.#moveTo(visible[to]);
  }
}
