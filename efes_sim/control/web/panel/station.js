// The station as last read from the server. A record only says what to read again.

import { get } from "./api.js";

const MOST_ASKED_BY_NAME = 40;
// The panel counts and shows a violation of an invariant like a finding of the monitor.
export const FINDING_KINDS = ["finding", "violation"];
const CHANGING = new Set(["state", "fault", "transition", ...FINDING_KINDS]);

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// Reads again when asked, but never twice at once. The slower the answer, the longer the station is left in peace.
export class Reader {
  #isAsked = false;
  #isReading = false;

  constructor(read, shortestPause) {
    Object.assign(this, { read, shortestPause });
  }

  async ask() {
    this.#isAsked = true;
    if (this.#isReading) return;
    this.#isReading = true;
    while (this.#isAsked) {
      const start = performance.now();
      this.#isAsked = false;
      await this.read();
      await sleep(Math.min(2000, this.shortestPause + 2 * (performance.now() - start)));
    }
    this.#isReading = false;
  }
}

export class Station {
  info = null;
  // Elements and parts, by id.
  views = new Map();
  findings = new Map();
  onChange = () => {};
  #stale = new Set();
  #reader = new Reader(() => this.#readStale(), 150);

  async load() {
    const [info, elements] = await Promise.all([get("station"), get("elements")]);
    this.info = info;
    this.views.clear();
    this.findings.clear();
    this.#stale.clear();
    this.#keep(elements);
  }

  simulates = (side) => this.info.sides.includes(side);

  ownerOf = (view) => this.views.get(view.part_of ?? view.id);

  settingsOf = (view) => this.info.station.elements[view.part_of ?? view.id];

  take(records) {
    for (const { kind, element } of records) {
      if (FINDING_KINDS.includes(kind)) this.findings.set(element, (this.findings.get(element) ?? 0) + 1);
      if (element !== null && CHANGING.has(kind)) this.#stale.add(element);
    }
    if (this.#stale.size) this.#reader.ask();
  }

  #keep(elements) {
    const views = elements.flatMap((element) => [element, ...element.parts]);
    for (const view of views) this.views.set(view.id, view);
    return views;
  }

  async #readStale() {
    const names = [...this.#stale];
    const query = new URLSearchParams(names.length > MOST_ASKED_BY_NAME ? [] : names.map((id) => ["element", id]));
    this.#stale.clear();
    // If the server is gone, the event stream says so, and all is read again afterwards.
    const elements = await get(`elements?${query}`).catch(() => []);
    this.onChange(this.#keep(elements));
  }
}
