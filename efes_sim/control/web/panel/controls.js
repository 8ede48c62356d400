// Commands, actions and faults, built from an element's vocabulary. Each plays one scenario step.

import { html, sentence, words } from "./dom.js";
import { fields } from "./fields.js";
import { perform } from "./notice.js";

const DURATION = { name: "for", type: "duration", required: false };
const LAYERS = { link: "The link, below the SCP", telegram: "Telegrams, above the SCP", element: "The element", interlocking: "The interlocking" };
const ACTORS = { field: "In the field", element: "At the element", primary: "At the primary", secondary: "At the secondary", mdm: "At the MDM" };

export const group = (title, ...content) => html("section", { class: "group" }, html("h3", {}, title), content);

export const folded = (title, ...content) => html("details", { class: "folded" }, html("summary", {}, title), content);

// An action is impossible if a required parameter has no choices, such as a pair of inputs where there is no pair.
const isPossible = ({ parameters }) => !parameters.some((parameter) => parameter.required && parameter.choices?.length === 0);

// A button, if there is nothing to fill in. Otherwise it opens to a form.
export function control({ title, summary, parameters, verb, run }, presets = {}) {
  if (!parameters.length) return html("button", { title: summary || null, onclick: () => run({}) }, title);
  const form = () => {
    const inputs = fields(parameters, presets);
    const onsubmit = (event) => {
      event.preventDefault();
      run(inputs.read());
    };
    return html("form", { onsubmit, "aria-label": title }, summary && html("p", {}, summary), inputs.nodes, html("button", { class: "primary" }, verb));
  };
  const node = html("details", { class: "control" }, html("summary", { title: summary || null }, title));
  node.addEventListener("toggle", () => node.append(form()), { once: true });
  return node;
}

function stepControl({ step, what, ...rest }, view, presets = view) {
  return control({ ...rest, run: (values) => perform(`${what ?? rest.title}, ${view.id}`, step(values)) }, presets);
}

function command(telegram, presets, view) {
  const step = (values) => ({ send: { to: view.id, telegram: telegram.name, ...values } });
  const quick = presets.map(({ name, fields: values }) =>
    html("button", { onclick: () => perform(`${telegram.name} ${words(name)}, ${view.id}`, step(values)) }, sentence(name)));
  const title = telegram.fields.length ? "Fields" : "Send";
  const full = (!quick.length || telegram.fields.length > 1) &&
    stepControl({ title, parameters: telegram.fields, verb: "Send", step, what: telegram.name }, view);
  return html("div", { class: "command", role: "group", "aria-label": telegram.name },
    html("code", {}, telegram.name), html("div", { class: "choices" }, quick, full),
    telegram.note && html("small", { class: "muted" }, telegram.note));
}

export function commands(vocabulary, view) {
  const layoutOf = (name) => vocabulary.telegrams.find((telegram) => telegram.name === name);
  const controls = vocabulary.commands.map(({ telegram, presets }) => command(layoutOf(telegram), presets, view));
  return controls.length > 0 && group("Commands of the built-in interlocking", controls);
}

function grouped(items, titles, keyOf, draw) {
  return [...Map.groupBy(items.filter(isPossible), keyOf)].map(([key, members]) =>
    group(titles[key] ?? sentence(key), html("div", { class: "choices" }, members.map(draw))));
}

export function actions(vocabulary, view) {
  const presets = { sections: (view.parts?.length ? view.parts : [view]).slice(0, 3).map((part) => part.id) };
  return grouped(vocabulary.actions, ACTORS, (action) => (action.generic ? action.key : "field"), (action) => {
    const step = (values) => ({ do: { ...(action.key && { [action.key]: view.id }), action: action.name, ...values } });
    return stepControl({ ...action, title: sentence(action.name), verb: "Do it", step }, view, presets);
  });
}

export function faults(vocabulary, view) {
  return grouped(vocabulary.faults, LAYERS, (fault) => fault.layer, (fault) => {
    const key = fault.layer === "element" ? "element" : "link";
    const step = (values) => ({ fault: { [key]: view.id, kind: fault.name, ...values } });
    const parameters = [...fault.parameters, { ...DURATION, default: fault.for }];
    return stepControl({ ...fault, title: sentence(fault.name), parameters, verb: "Start", step }, view, {});
  });
}

export function activeFaults(view) {
  return [...new Set(view.active_faults)].map((kind) => html("p", { class: "active" },
    html("span", {}, "Fault in force: ", html("b", {}, words(kind))),
    html("button", {
      "aria-label": `Lift ${words(kind)}`,
      onclick: () => perform(`lift ${words(kind)}, ${view.id}`, { lift: { element: view.id, kind } }),
    }, "Lift")));
}
