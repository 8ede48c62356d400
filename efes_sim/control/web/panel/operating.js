// What a signaller does with a thing on the track diagram. Each action plays one scenario step.

import { get } from "./api.js";
import { control, folded, group } from "./controls.js";
import { html, sentence, table } from "./dom.js";
import { perform } from "./notice.js";

// The faults that stand in front, if the element has them. All others are under the tab Faults.
const USUAL_FAULTS = ["obstruct", "lose_detection", "fail_lamp", "occupy", "critical_failure", "stick_barriers"];
const TRAIN_SETTINGS = [
  { name: "train", type: "text", required: false, default: "the next number" },
  { name: "length", type: "text", required: false, default: "100m" },
  { name: "speed", type: "text", required: false, default: "that of the layout" },
];

let trainNumber = 101;

const choices = (...buttons) => html("div", { class: "choices" }, buttons);

const button = (title, what, step) => html("button", { onclick: () => perform(what, step) }, title);

// The interlocking may refuse a request. Its answer is shown under the diagram.
const request = (what, body) => perform(what, { do: body }, "Requested");

export const setRoute = ({ name }) => request(`route ${name}`, { action: "set_route", route: name });

// The server knows the names of trains that other clients have sent.
export async function dispatch(at, settings = {}) {
  const names = new Set((await get("trains").catch(() => [])).map((train) => train.name));
  while (names.has(String(trainNumber))) trainNumber++;
  const train = settings.train ?? String(trainNumber++);
  return perform(`train ${train} at ${at}. It enters when there is room`, { do: { action: "dispatch", at, ...settings, train } }, "Sent");
}

function trainForm(at, title) {
  return control({ title, parameters: TRAIN_SETTINGS, verb: "Send", run: (settings) => dispatch(at, settings) });
}

function requests(railway, kind, id) {
  const ask = (title, what, body) => {
    const obstacle = railway.obstacles[body.action];
    return html("button", { onclick: () => request(what, body), disabled: Boolean(obstacle), title: obstacle }, title);
  };
  if (kind === "section") return [ask("Force clear", `force clear ${id}`, { action: "force_clear", section: id })];
  if (["point", "derailer"].includes(kind)) {
    return ["left", "right"].map((position) => ask(`Move ${position}`, `${id} ${position}`, { action: "move_point", point: id, position }));
  }
  const routes = kind === "signal" ? railway.routesFrom(id) : [];
  const isOnly = (route) => routes.filter((other) => other.exit === route.exit).length === 1;
  return routes.length ? [
    routes.map((route) => ask(isOnly(route) ? `Route to ${route.exit}` : `Route ${route.name}`, `route ${route.name}`, { action: "set_route", route: route.name })),
    cancel(railway, id),
  ] : [];
}

// A line for the user's interlocking may need the exit, which is that of the route that is set at the click.
function cancel(railway, entry) {
  const onclick = () => {
    const present = railway.routesFrom(entry).find(({ name }) => Object.hasOwn(railway.scene.routes, name));
    request(`cancel the route from ${entry}`, { action: "cancel_route", ...(present ? { route: present.name } : { entry }) });
  };
  const obstacle = railway.obstacles.cancel_route;
  return html("button", { onclick, disabled: Boolean(obstacle), title: obstacle }, "Cancel route");
}

export function usualActions(station, railway, kind, view, vocabulary) {
  const hasTrains = station.simulates("element"), operating = requests(railway, kind, view.id);
  const faults = vocabulary.faults.filter((fault) => USUAL_FAULTS.includes(fault.name)).map((fault) => control({
    title: sentence(fault.name), summary: fault.summary, verb: "Start",
    parameters: fault.parameters.filter((parameter) => parameter.required),
    run: (values) => perform(`${sentence(fault.name)}, ${view.id}`, { fault: { element: view.id, kind: fault.name, ...values } }),
  }));
  const owner = view.part_of ?? view.id;
  return [
    operating.length > 0 && group("Operate", choices(operating, kind === "signal" && hasTrains && trainForm(view.id, "Put a train here"))),
    group("Break", choices(faults, button("Cut the link", `cut the link of ${owner}`, { fault: { link: owner, kind: "partition" } }))),
  ];
}

// The rest are things that are no element. Each gives its heading, a line about it, and its content.

function train(_, __, name) {
  const order = (action) => button(sentence(action), `${sentence(action)}, train ${name}`, { do: { action, train: name } });
  const status = async () => {
    const found = (await get("trains")).find((each) => each.name === name);
    if (!found) return "It has left.";
    const before = found.before === "none" ? "" : ` before ${found.before}`;
    return `${sentence(found.state)}${before} · ${found.length} m long${found.sections.length ? ` · in ${found.sections.join(", ")}` : ""}`;
  };
  const body = [group("Orders", choices(["hold", "resume", "reverse", "remove"].map(order))), folded("More", group("Break", choices(order("pass_at_stop"))))];
  return { title: `Train ${name}`, status, body };
}

function openEnd(station, _, name) {
  const send = html("button", { onclick: () => dispatch(name) }, "Send a train");
  const body = station.simulates("element") && group("Trains", choices(send, trainForm(name, "Send a special train")));
  return { title: name, status: () => "An open end. Trains enter and leave here. Shift and a click open this without sending one.", body };
}

async function alarm(_, railway, key, desk) {
  const { t, title, text, severity, count } = railway.scene.alarms[key];
  const found = (await get("violations")).find((each) => each.t === t && each.text.startsWith(text.slice(0, -1)));
  const facts = [["Expected", found?.expected], ["What happened", text], ["Code", found?.code]].filter(([, value]) => value);
  const others = desk.alarms.filter(([other]) => other !== key);
  const blame = severity === "notice" ? "An accident for which the interlocking is not to blame" : sentence(severity);
  return {
    title: sentence(title),
    status: () => `${blame}, at ${t.toFixed(3)} s${count > 1 ? `. It has happened ${count} times.` : ""}`,
    body: [
      html("section", { class: "group facts" }, table(facts), html("button", { onclick: () => desk.acknowledge(key) }, "Acknowledge")),
      others.length > 0 && group("Other violations", others.map((each) => desk.alarmButton(each))),
      found?.story.length > 0 && group("On the railway before it", html("pre", {}, found.story.join("\n"))),
    ],
  };
}

const PLAIN = {
  buffer: "A buffer stop. It may be the exit of a route.",
  marker: "A marker. A route may end here, although there is no signal.",
  diamond: "A diamond crossing. Routes over its two tracks conflict.",
  point: "A hand-worked or fixed point. The interlocking neither moves nor sees it.",
};

export function aboutOther(station, railway, { kind, id }, desk) {
  const about = { train, open: openEnd, alarm }[kind];
  return about ? about(station, railway, id, desk) : { title: id, status: () => PLAIN[kind] };
}
