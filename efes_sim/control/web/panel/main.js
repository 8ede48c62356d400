// Joins the views, and keeps them connected to the server.

import { follow, Refusal, scenario, setToken, takeTokenFromAddress } from "./api.js";
import { Board } from "./board.js";
import { byId, html } from "./dom.js";
import { Inspector } from "./inspector.js";
import { complain, tell } from "./notice.js";
import { Sequence } from "./sequence.js";
import { sleep, Station } from "./station.js";
import { offerThemes } from "./theme.js";

const RETRY_MS = 1000;

const station = new Station();
const board = new Board(station, (id) => {
  select(id);
  inspector.focus();
});
const inspector = new Inspector(station);
const sequence = new Sequence(station);

function select(id) {
  board.mark(id);
  inspector.show(id);
  sequence.select(station.views.get(id));
}

function showLink(state, text) {
  document.body.dataset.link = state;
  byId("link").textContent = text;
  byId("gone").hidden = state !== "gone";
  byId("login").hidden = state !== "locked";
}

function partners() {
  if (!station.simulates("interlocking")) return "outside interlocking";
  return station.simulates("element") ? "built-in interlocking" : "outside elements";
}

async function onOpen() {
  await station.load();
  const { interlocking } = station.info.station;
  document.title = `${interlocking.id} · efes-sim`;
  byId("station").textContent = `${interlocking.id} · ${partners()}`;
  const focused = [board, inspector].find((view) => view.hasFocus());
  board.build();
  sequence.clear();
  select(station.views.has(inspector.id) ? inspector.id : null);
  focused?.focus();
  showLink("live", "Live");
}

function onRecords(records) {
  station.take(records);
  sequence.take(records);
}

async function askForToken() {
  showLink("locked", "Locked");
  const input = byId("login").elements.token;
  input.value = "";
  input.focus();
  await new Promise((resolve) => byId("login").addEventListener("submit", resolve, { once: true }));
  setToken(input.value);
}

async function stayConnected() {
  for (;;) {
    const error = await follow(onOpen, onRecords).catch((thrown) => thrown);
    if (error instanceof Refusal && error.status === 401) {
      await askForToken();
    } else {
      showLink("gone", "Server gone");
      await sleep(RETRY_MS);
    }
  }
}

async function save() {
  tell("Checking the scenario in virtual time…");
  try {
    const href = URL.createObjectURL(await scenario());
    html("a", { href, download: "recorded.yaml" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    tell("Saved. Run it with: efes-sim run recorded.yaml");
  } catch (error) {
    complain("Not saved", error);
  }
}

function shortcut(event) {
  if (event.key === "Escape" && event.target.closest("#inspector, #rows")) board.focus();
  const isTyping = event.target.matches("input:not([type=checkbox]), select");
  const id = { "/": "search", s: "rows" }[event.key];
  if (!id || isTyping || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  byId(id).focus();
}

station.onChange = (views) => {
  board.update(views);
  if (views.some((view) => view.id === inspector.id)) inspector.refresh();
};
byId("save").addEventListener("click", save);
byId("login").addEventListener("submit", (event) => event.preventDefault());
document.addEventListener("keydown", shortcut);
offerThemes(byId("theme"));
takeTokenFromAddress();
stayConnected();
