// One record of the trace as a row of the sequence diagram. The server words it: see `record.description`.

import { html, requirement, shown, table } from "./dom.js";

// These concern the whole connection, so they span both lifelines.
const ACROSS = ["finding", "violation", "fault"];
// These open to show their fields and bytes.
const WITH_DETAIL = ["telegram", "finding", "violation"];

// The diagram has no lifeline for the MDM, so its arrows are notes that say which way they go.
function captionOf({ description: { caption, source, target } }) {
  if (source === "mdm") return `From the MDM: ${caption}`;
  return target === "mdm" ? `To the MDM: ${caption}` : caption;
}

export const searchTextOf = (record) =>
  [record.element, record.part, record.kind, record.name, record.requirement, record.official_id, record.description.meaning, captionOf(record)].join(" ").toLowerCase();

function laneOf({ kind, element, description: { source } }, primarySide) {
  if (ACROSS.includes(kind) || element === null) return "across";
  const roleOfInterlocking = primarySide === "element" ? "secondary" : "primary";
  return ["interlocking", roleOfInterlocking].includes(source) ? "left" : "right";
}

const bytes = (hex) => html("div", { class: "bytes" }, (hex.match(/.{1,32}/g) ?? []).map((line, at) =>
  html("div", {}, html("span", { class: "muted" }, String(at * 16).padStart(3, "0")), " ", line.match(/../g).join(" "))));

function detail(record) {
  const { fields = {}, hex, error, cause, why, telegram, side, baseline, code } = record;
  const more = Object.entries({ error, code, cause, why, telegram, side, baseline }).filter(([, value]) => value);
  const rows = [...Object.entries(fields), ...more].map(([name, value]) => [name, shown(value)]);
  return html("div", { class: "detail" }, table([...rows, ...(hex ? [[`${hex.length / 2} bytes`, bytes(hex)]] : [])]));
}

function note(record, primarySide) {
  return html("span", { class: `event ${laneOf(record, primarySide)}` }, captionOf(record), " ", requirement(record));
}

function arrow({ description: { caption, meaning, style, target } }) {
  const isCommand = target === "element";
  const [name, ...rest] = caption.split(" ");
  return html("span", { class: `arrow ${isCommand ? "to" : "from"}${style === "bad" ? " faulty" : ""}` },
    html("span", { class: "spoken" }, isCommand ? "to the element: " : "from the element: "),
    html("span", { class: "label" }, html("b", {}, meaning || name), " ", html("span", { class: "muted" }, meaning ? caption : rest.join(" "))));
}

export function row(record, primarySide, onOpen) {
  const name = record.part ?? record.element ?? "";
  const cells = [
    html("span", { class: "time" }, record.t.toFixed(3)), html("span", { class: "who", title: name }, name),
    html("span", { class: "between" }, record.kind === "telegram" ? arrow(record) : note(record, primarySide)),
  ];
  const attributes = { class: "row", "data-kind": record.kind, "data-severity": record.severity };
  if (!WITH_DETAIL.includes(record.kind)) return html("div", attributes, html("div", { class: "lanes" }, cells));
  const node = html("details", attributes, html("summary", { class: "lanes", tabindex: -1 }, cells));
  node.addEventListener("toggle", () => {
    if (!node.open) return;
    if (node.childElementCount === 1) node.append(detail(record));
    onOpen();
    node.scrollIntoView({ block: "nearest" });
  });
  return node;
}
