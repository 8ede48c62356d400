// One element or part on the board: its symbol, its maintainer's display and its connection.

import { html, replace, words } from "./dom.js";
import { perform } from "./notice.js";
import { symbol } from "./symbols.js";
import { pdiStatesOf, scpOf, troubles } from "./trouble.js";

const LEVELS = { operational: "good", up: "good", connected: "good", ESTABLISHED: "good", off: "off", booting: "busy", initialising: "busy" };

// The level is drawn as a shape too: a disc, a half disc, a ring or a cross.
const lamp = (text, state, name = text) =>
  html("span", { class: `state ${LEVELS[state] ?? "bad"}`, role: "img", "aria-label": `${name}: ${state}`, title: `${name}: ${state}` }, text);

function displayLamps({ operation_state: state, eth1, eth2 }) {
  return [lamp(state.replace("_mode", ""), state, "Operation state"), html("span", { class: "ports" }, lamp("ETH1", eth1), lamp("ETH2", eth2))];
}

function connectionLamps(view) {
  const states = pdiStatesOf(view), pdi = states.find((state) => state !== "ESTABLISHED") ?? states[0] ?? "unknown";
  const brief = pdi.toLowerCase().replace(/^pdi_(connection_)?|_for_pdi(?=_no_scp|$)/, "");
  return [lamp("SCP", scpOf(view)), lamp(`PDI ${words(brief)}`, pdi, "PDI")];
}

export class Tile {
  #face = html("button", { class: "face", tabindex: -1, "aria-pressed": "false" });
  #lamps = html("div", { class: "lamps" });
  #drawn = "";

  constructor(view, onSelect) {
    const step = { do: { element: view.id, action: "reset" } };
    const reset = view.display && html("button", {
      class: "reset", tabindex: -1, title: "Local reset", "aria-label": `Local reset of ${view.id}`,
      onclick: () => perform(`local reset of ${view.id}`, step),
    }, "Reset");
    this.#face.addEventListener("click", () => onSelect(view.id));
    this.node = html("article", { class: "tile", "data-id": view.id }, this.#face, reset, this.#lamps);
  }

  focus = () => this.#face.focus();

  set selected(isSelected) {
    this.#face.setAttribute("aria-pressed", isSelected);
  }

  set tabStop(isStop) {
    for (const button of this.node.querySelectorAll("button")) button.tabIndex = isStop ? 0 : -1;
  }

  draw(view, station) {
    const reasons = troubles(view, station), state = JSON.stringify([view, reasons]);
    if (state === this.#drawn) return;
    const { caption, picture } = symbol(view, station.settingsOf(view));
    this.#drawn = state;
    this.inTrouble = reasons.length > 0;
    this.text = [view.id, view.part_of, words(view.type), caption, ...reasons].join(" ").toLowerCase();
    this.node.classList.toggle("trouble", this.inTrouble);
    replace(this.#face,
      html("strong", { title: view.id }, view.id), picture, html("span", { class: "caption", title: caption }, caption),
      this.inTrouble && html("span", { class: "reasons", title: reasons.join(", ") }, reasons.join(", ")));
    replace(this.#lamps, view.part_of
      ? html("div", { class: "muted" }, `${words(view.type)} of ${view.part_of}`)
      : [view.display && html("div", {}, displayLamps(view.display)), html("div", {}, connectionLamps(view))]);
  }
}
