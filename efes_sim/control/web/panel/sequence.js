// The live sequence diagram: what is kept, what is shown, and pausing.

import { byId, html, replace } from "./dom.js";
import { row, searchTextOf } from "./rows.js";
import { FINDING_KINDS } from "./station.js";

const MOST_KEPT = 20_000;
const MOST_FINDINGS = 1000;
const MOST_SHOWN = 300;
const REDRAW_MS = 100;
const ALWAYS = [...FINDING_KINDS, "telegram", "smi", "note"];
// On a layout, each axle of a train is such an action.
const WHEELS = ["wheel_in", "wheel_out", "pass_wheel"];
const SHOWN = {
  usual: [...ALWAYS, "transition", "scp", "action", "fault", "diagnostic", "item", "train", "route", "operator", "output"],
  telegrams: ALWAYS,
  findings: FINDING_KINDS,
};

export class Sequence {
  #records = [];
  // Kept apart, so that a busy station cannot push them out.
  #findings = [];
  #findingCount = 0;
  // While paused: the records as they were.
  #frozen = null;
  #missed = 0;
  #nodes = new Map();
  #selected = null;
  #timer = null;

  constructor(station) {
    this.station = station;
    for (const id of ["filter", "show", "follow"]) byId(id).addEventListener("input", () => this.#draw(true));
    byId("pause").addEventListener("click", () => (this.#frozen ? this.#resume() : this.#pause()));
    byId("findings").addEventListener("click", () => this.#showFindings());
    byId("rows").addEventListener("keydown", (event) => this.#navigate(event));
    this.#draw();
  }

  select(view) {
    this.#selected = view ? view.part_of ?? view.id : null;
    if (byId("follow").checked) this.#draw(true);
  }

  // A paused diagram stays until it is resumed.
  clear() {
    this.#records = [];
    this.#findings = [];
    this.#findingCount = this.#missed = 0;
    byId("findings").hidden = true;
    if (!this.#frozen) this.#draw(true);
  }

  take(records) {
    // A record has no description if another kind of record tells of the same event.
    const news = records.filter((record) => record.description);
    const findings = news.filter((record) => FINDING_KINDS.includes(record.kind));
    for (const record of news) this.#records.push(record);
    if (this.#records.length > 1.2 * MOST_KEPT) this.#records = this.#records.slice(-MOST_KEPT);
    if (findings.length) this.#keepFindings(findings);
    if (this.#frozen) {
      this.#missed += news.filter(this.#wanted()).length;
      byId("pause").textContent = this.#missed ? `Resume (${this.#missed} new)` : "Resume";
    } else if (news.length) {
      this.#timer ??= setTimeout(() => this.#draw(), REDRAW_MS);
    }
  }

  #keepFindings(findings) {
    this.#findings = [...this.#findings, ...findings].slice(-MOST_FINDINGS);
    this.#findingCount += findings.length;
    byId("findings").hidden = false;
    byId("findings").classList.toggle("mild", this.#findings.every((finding) => finding.severity === "warning"));
    byId("findings").textContent = `${this.#findingCount} finding${this.#findingCount === 1 ? "" : "s"}`;
  }

  #showFindings() {
    byId("show").value = "findings";
    byId("filter").value = "";
    byId("follow").checked = false;
    this.#resume();
    byId("rows").focus();
  }

  #pause() {
    if (this.#frozen) return;
    this.#frozen = { records: [...this.#records], findings: this.#findings };
    this.#missed = 0;
    clearTimeout(this.#timer);
    this.#timer = null;
    byId("pause").textContent = "Resume";
    byId("pause").classList.add("primary");
  }

  #resume() {
    this.#frozen = null;
    byId("pause").textContent = "Pause";
    byId("pause").classList.remove("primary");
    this.#draw(true);
  }

  #wanted() {
    const kinds = SHOWN[byId("show").value], only = byId("follow").checked ? this.#selected : null;
    const terms = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
    const hasTrains = this.station.info?.diagram;
    return (record) =>
      (!kinds || (kinds.includes(record.kind) && !(hasTrains && WHEELS.includes(record.action)))) &&
      (only === null || [only, null].includes(record.element)) &&
      terms.every((term) => searchTextOf(record).includes(term));
  }

  #latest() {
    const { records, findings } = this.#frozen ?? { records: this.#records, findings: this.#findings };
    const source = byId("show").value === "findings" ? findings : records, isWanted = this.#wanted(), found = [];
    for (let at = source.length - 1; at >= 0 && found.length < MOST_SHOWN; at--) {
      if (isWanted(source[at])) found.push(source[at]);
    }
    return found.reverse();
  }

  // New rows are added to the old, so that focus and the place of a reader who has scrolled up are kept.
  #draw(afresh = false) {
    this.#timer = null;
    const rows = byId("rows"), records = this.#latest(), kept = new Set(records);
    const atEnd = afresh || rows.scrollHeight - rows.scrollTop - rows.clientHeight < 40;
    if (afresh || !this.#nodes.size) {
      this.#nodes.clear();
      replace(rows);
    }
    for (const [record, node] of this.#nodes) {
      if (kept.has(record)) continue;
      this.#nodes.delete(record);
      node.remove();
    }
    for (const record of records.filter((candidate) => !this.#nodes.has(candidate))) {
      const primarySide = this.station.views.get(record.element)?.primary_side;
      this.#nodes.set(record, rows.appendChild(row(record, primarySide, () => this.#pause())));
    }
    const hint = this.#records.length ? "Nothing matches." : "Telegrams and transitions appear here as they happen.";
    if (!records.length) replace(rows, html("p", { class: "hint" }, hint));
    if (atEnd) rows.scrollTop = rows.scrollHeight;
  }

  #navigate(event) {
    const move = { ArrowUp: -1, ArrowDown: 1 }[event.key], stops = [...byId("rows").querySelectorAll("summary")];
    const at = stops.indexOf(event.target), next = at < 0 ? stops.at(-1) : stops[at + move];
    if (!move || !next) return;
    event.preventDefault();
    next.focus();
  }
}
