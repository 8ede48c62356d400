// The input for a parameter of the vocabulary. `read` gives undefined where the default is to apply.

import { html, shown, words } from "./dom.js";

const EXAMPLES = { duration: "such as 5s", probability: "such as 5%", hex: "hex digits" };

function single({ type, choices, required, default: usual, minimum, maximum }, name, value) {
  const options = type === "boolean" ? [true, false] : choices;
  if (options) {
    const isOpen = !required && usual === null;
    const node = html("select", { "aria-label": name }, isOpen && html("option", { value: "" }, "not set"),
      options.map((each, at) => html("option", { value: at, selected: each === (value ?? usual) }, each + "")));
    return { node, read: () => (node.value === "" || (!required && options[node.value] === usual) ? undefined : options[node.value]) };
  }
  const node = html("input", {
    "aria-label": name, required, value, placeholder: usual === null ? EXAMPLES[type] : shown(usual),
    ...(type === "integer" && { type: "number", min: minimum, max: maximum }),
  });
  return { node, read: () => node.value.trim() || undefined };
}

function list(parameter, name, values) {
  const items = [], holder = html("span", { class: "items" });
  const add = (value) => {
    items.push(single({ ...parameter, required: true, default: null }, `${name} ${items.length + 1}`, value));
    holder.append(items.at(-1).node);
  };
  (values ?? parameter.default ?? (parameter.required ? [undefined] : [])).forEach(add);
  const node = html("span", { class: "items" }, holder,
    html("button", { type: "button", "aria-label": `Add to ${name}`, onclick: () => add() }, "+"),
    html("button", { type: "button", "aria-label": `Remove from ${name}`, onclick: () => items.pop()?.node.remove() }, "−"));
  return { node, read: () => (items.length ? items.map((item) => item.read()) : undefined) };
}

// A list starts from `presets`, since only the element knows how long it must be.
export function fields(parameters, presets) {
  const inputs = parameters.map((each) => {
    const name = words(each.name), preset = presets[each.name];
    return each.type === "list" ? list(each, name, Array.isArray(preset) ? preset : null) : single(each, name);
  });
  return {
    nodes: parameters.map((each, at) => [html("span", { class: "muted", "aria-hidden": "true" }, words(each.name)), inputs[at].node]),
    read: () => Object.fromEntries(parameters.map((each, at) => [each.name, inputs[at].read()])),
  };
}
