// A state machine as nested boxes with the present state marked, and the rows that lead on from there.

import { group } from "./controls.js";
import { html, requirement } from "./dom.js";

function lineage(machine) {
  const parents = new Map(machine.states.map((state) => [state.name, state.parent])), names = [];
  for (let name = machine.state; name; name = parents.get(name)) names.push(name);
  return names;
}

function boxes(machine, parent, active) {
  const children = machine.states.filter((state) => state.parent === parent && !state.transient);
  return children.length > 0 && html("ul", { class: "states" }, children.map(({ name }) =>
    html("li", { class: active.includes(name) && "within", "aria-current": name === machine.state && "true" },
      html("span", {}, name), boxes(machine, name, active))));
}

export function machineView(machine, openNames) {
  const active = lineage(machine), rows = machine.rows.filter((row) => active.includes(row.from));
  const ontoggle = (event) => openNames[event.target.open ? "add" : "delete"](machine.name);
  return group([machine.title, html("span", { class: "muted" }, ` ${machine.name}, at the ${machine.side}`)],
    boxes(machine, null, active),
    html("details", { class: "ways", open: openNames.has(machine.name), ontoggle },
      html("summary", { "data-key": machine.name }, `Rows from here (${rows.length})`),
      rows.map((row) => html("p", {}, requirement(row), ` ${row.label} `, !row.internal && html("b", {}, `→ ${row.to}`)))));
}
