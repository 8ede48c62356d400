// All about the selected element, in tabs.

import { about } from "./api.js";
import { actions, activeFaults, commands, faults, folded, group } from "./controls.js";
import { byId, html, moveTabStop, replace, requirement, shown, table, words } from "./dom.js";
import { machineView } from "./machines.js";
import { complain } from "./notice.js";
import { usualActions } from "./operating.js";
import { symbol } from "./symbols.js";
import { troubles } from "./trouble.js";

const TABS = ["Control", "Faults", "Machines", "Diagnostics"];
const NO_VARIABLES = new Set(["id", "type", "parts", "part_of", "primary_side", "active_faults", "display"]);

export class Inspector {
  id = null;
  #tab = TABS[0];
  #head = html("header");
  #active = html("div");
  #body = html("div", { class: "scroll", role: "tabpanel", tabindex: 0 });
  #tabs = TABS.map((name) => html("button", { role: "tab", onclick: () => this.#open(name) }, name));
  #openMachines = new Set();
  // Numbers the requests, so that a late answer cannot replace a newer one.
  #latest = 0;
  #refreshOther = null;

  constructor(station, railway) {
    Object.assign(this, { station, railway });
  }

  // `kind` is given for an element that was chosen on the track diagram. Its usual actions then come first.
  show(id, kind = null) {
    Object.assign(this, { id, kind });
    this.#latest++;
    this.#refreshOther = null;
    if (kind) this.#tab = TABS[0];
    byId("inspector").classList.toggle("empty", id === null);
    if (id === null) return replace(byId("inspector"), welcome());
    const tabs = html("div", { role: "tablist", onkeydown: (event) => this.#navigate(event) }, this.#tabs);
    replace(byId("inspector"), this.#head, this.#active, tabs, this.#body);
    this.#drawHead();
    this.#open(this.#tab);
  }

  // Shows a thing of the track diagram that is no element.
  async showOther(promise) {
    const number = ++this.#latest, { title, status, body } = await promise, line = html("p");
    if (number !== this.#latest) return;
    this.id = null;
    byId("inspector").classList.remove("empty");
    replace(byId("inspector"), html("header", {}, html("div", {}, html("h2", {}, title), line)), html("div", { class: "scroll" }, body));
    this.#refreshOther = async () => (line.textContent = await status());
    this.refreshOther();
  }

  refreshOther = () => this.#refreshOther?.().catch(() => {});

  focus = () => this.#tabs[TABS.indexOf(this.#tab)].focus();

  hasFocus = () => byId("inspector").contains(document.activeElement);

  // Forms are left alone: the user may be typing.
  refresh() {
    this.#drawHead();
    if (["Machines", "Diagnostics"].includes(this.#tab)) this.#drawBody().catch(() => {});
  }

  #navigate(event) {
    const move = { ArrowLeft: TABS.length - 1, ArrowRight: 1 }[event.key];
    if (!move) return;
    this.#open(TABS[(TABS.indexOf(this.#tab) + move) % TABS.length]);
    this.focus();
  }

  #open(name) {
    this.#tab = name;
    for (const tab of this.#tabs) tab.setAttribute("aria-selected", tab.textContent === name);
    moveTabStop(this.#tabs, this.#tabs[TABS.indexOf(name)]);
    this.#body.setAttribute("aria-label", name);
    replace(this.#body);
    this.#drawBody().catch((error) => complain(`Cannot show ${this.id}`, error));
  }

  #drawHead() {
    const view = this.station.views.get(this.id), settings = this.station.settingsOf(view);
    const { caption, picture } = symbol(view, settings), reasons = troubles(view, this.station);
    replace(this.#head, picture, html("div", {},
      html("h2", {}, view.id),
      html("p", { class: "muted" }, `${words(view.type)}${view.part_of ? ` of ${view.part_of}` : ""} · Baseline ${settings.baseline}${settings.release === 4 ? " Release 4" : ""}`),
      html("p", {}, caption), reasons.length > 0 && html("p", { class: "reasons" }, reasons.join(", "))));
    // A section shares the link of its element, and so its faults.
    const faulty = [...new Set([view, this.station.ownerOf(view)])];
    const key = JSON.stringify(faulty.map((each) => [each.id, each.active_faults])), hadFocus = this.#active.contains(document.activeElement);
    if (this.#active.dataset.key === key) return;
    this.#active.dataset.key = key;
    replace(this.#active, faulty.map(activeFaults));
    if (hadFocus) this.focus();
  }

  async #drawBody() {
    const number = ++this.#latest, content = await this.#content(this.station.views.get(this.id));
    if (number !== this.#latest) return;
    const focused = document.activeElement.dataset.key;
    replace(this.#body, content);
    [...this.#body.querySelectorAll("[data-key]")].find((node) => node.dataset.key === focused)?.focus();
  }

  async #content(view) {
    if (this.#tab === "Diagnostics") return diagnostics(view, await about("diagnostics", view.id));
    if (this.#tab === "Machines") return (await about("machines", view.id)).map((each) => machineView(each, this.#openMachines));
    const vocabulary = await about("vocabulary", view.id);
    if (this.#tab === "Faults") return faults(vocabulary, view);
    const all = [commands(vocabulary, view), actions(vocabulary, view)];
    return this.kind ? [usualActions(this.station, this.railway, this.kind, view, vocabulary), folded("Telegrams and other actions", all)] : all;
  }
}

function diagnostics(view, points) {
  const rows = (entries) => table(entries.map(([name, value]) => [name.replace("picture.", ""), shown(value)]));
  const variables = Object.entries(view).filter(([name]) => !NO_VARIABLES.has(name));
  const { own = [], told } = Object.groupBy(variables, ([name]) => (name.startsWith("picture.") ? "told" : "own"));
  return [
    points.length > 0 && group("Diagnostic interface (SDI)",
      table(points.map((each) => [[each.name, " ", requirement(each)], shown(each.value)])),
      html("small", { class: "muted" }, "Which state gives which value is our inference.")),
    view.display && group("Maintainer's display", rows(Object.entries(view.display))),
    group("Variables", rows(own)),
    told && group("What the interlocking was told", rows(told)),
  ];
}

const LEGEND = [
  ["Signal", "A level bar is stop, an upright bar is proceed."],
  ["Point", "The leg that is not set has a gap."],
  ["Section", "Thick is occupied. Thick and broken is disturbed."],
  ["Route", "A wide band with arrows lies around its track."],
  ["Lost link", "The name is struck through."],
];

function welcome() {
  const hasDiagram = document.body.dataset.view === "diagram";
  const keys = [
    ["/", "Search"], ["← ↑ → ↓", "Move among the elements"], ["Enter", "Select"], ["s", "Go to the sequence"], ["Esc", "Back to the elements"],
    ...(hasDiagram ? [["+ − 0", "Zoom in, zoom out, show all"], ["Shift ← ↑ → ↓", "Move the view"]] : []),
  ];
  return html("div", { class: "hint scroll" },
    html("h2", {}, "Select an element"),
    html("p", {}, "Work it, break it, and watch its state machines. Then save what you did as a scenario."),
    hasDiagram && table(LEGEND),
    table(keys.map(([key, text]) => [html("kbd", {}, key), text])));
}
