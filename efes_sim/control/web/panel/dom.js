// Builds nodes. A string always becomes a text node or an attribute, and is never parsed as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice("on".length), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

export const replace = (node, ...children) => node.replaceChildren(...present(children));

const ACRONYMS = /\b(css|drfc|fc|lc|mdm|pdi|pom|scp|sil)\b/g;

export const words = (name) => String(name).replaceAll("_", " ").replace(ACRONYMS, (word) => word.toUpperCase());

export const sentence = (name) => words(name).replace(/^./, (first) => first.toUpperCase());

export function shown(value) {
  if (Array.isArray(value)) return value.map(shown).join(", ") || "–";
  if (value === null || value === undefined || value === "") return "–";
  return typeof value === "object" ? pairs(value) : String(value);
}

export const pairs = (values) =>
  Object.entries(values ?? {}).map(([name, value]) => `${name}=${shown(value)}`).join(" ");

export const requirement = ({ requirement: id, official_id: official }) =>
  id && html("code", { class: "requirement" }, official ?? id);

export const table = (rows) =>
  html("table", {}, html("tbody", {}, rows.map(([head, ...cells]) =>
    html("tr", {}, html("th", { scope: "row" }, head), cells.map((cell) => html("td", {}, cell))))));

// Makes `nodes` one stop for the Tab key, with `current` as that stop.
export function moveTabStop(nodes, current) {
  for (const node of nodes) node.tabIndex = node === current ? 0 : -1;
}
