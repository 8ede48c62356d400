// Joins the views, and keeps them connected to the server.

import { follow, Refusal, scenario, setToken, takeTokenFromAddress } from "./api.js";
import { Board } from "./board.js";
import { Desk } from "./desk.js";
import { WITH_STATE } from "./diagram.js";
import { byId, html } from "./dom.js";
import { Inspector } from "./inspector.js";
import { complain, tell } from "./notice.js";
import { aboutOther } from "./operating.js";
import { Railway } from "./railway.js";
import { Sequence } from "./sequence.js";
import { sleep, Station } from "./station.js";
import { offerThemes } from "./theme.js";

const RETRY_MS = 1000;

const station = new Station();
const board = new Board(station, (id) => {
  select(id);
  inspector.focus();
});
const railway = new Railway();
const desk = new Desk(station, railway, selectThing);
const inspector = new Inspector(station, railway);
const sequence = new Sequence(station);

const showsDiagram = () => document.body.dataset.view === "diagram";

function select(id, kind = null) {
  board.mark(id);
  inspector.show(id, kind);
  sequence.select(station.views.get(id));
}

function selectThing(thing) {
  if (!thing) return select(null);
  if (WITH_STATE.includes(thing.kind) && station.views.has(thing.id)) return select(thing.id, thing.kind);
  board.mark(null);
  sequence.select(undefined);
  inspector.showOther(aboutOther(station, railway, thing, desk)).catch((error) => complain(`Cannot show ${thing.id}`, error));
}

function showView(name) {
  document.body.dataset.view = name;
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.value === name);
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
  await railway.load(station.info.diagram);
  byId("views").hidden = !station.info.diagram;
  showView(station.info.diagram ? document.body.dataset.view ?? "diagram" : "elements");
  const { interlocking } = station.info.station;
  document.title = `${interlocking.id} · efes-sim`;
  byId("station").textContent = `${interlocking.id} · ${partners()}`;
  const focused = [board, desk, inspector].find((view) => view.hasFocus());
  board.build();
  sequence.clear();
  showLink("live", "Live");
  desk.build();
  select(station.views.has(inspector.id) ? inspector.id : null, railway.drawing && inspector.kind);
  focused?.focus();
}

function onRecords(records) {
  station.take(records);
  railway.take(records);
  desk.take(records);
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
    tell(station.simulates("interlocking") ? "Saved. Run it with: efes-sim run recorded.yaml" : "Saved. The first lines of recorded.yaml say how to run it.");
  } catch (error) {
    complain("Not saved", error);
  }
}

function shortcut(event) {
  if (event.key === "Escape") desk.forgetEntry();
  if (event.key === "Escape" && event.target.closest("#inspector, #rows")) (showsDiagram() ? desk : board).focus();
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
railway.onChange = () => {
  desk.update();
  inspector.refreshOther();
};
byId("search").addEventListener("keydown", (event) => {
  if (!["Enter", "ArrowDown"].includes(event.key)) return;
  event.preventDefault();
  if (showsDiagram()) desk.find(event.target.value);
  else board.focusFirst();
});
byId("views").addEventListener("click", (event) => event.target.value && showView(event.target.value));
byId("save").addEventListener("click", save);
byId("login").addEventListener("submit", (event) => event.preventDefault());
document.addEventListener("keydown", shortcut);
offerThemes(byId("theme"));
takeTokenFromAddress();
stayConnected();
