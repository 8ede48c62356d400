// One record of the trace as a row of the sequence diagram.

import { html, pairs, requirement, sentence, shown, table, words } from "./dom.js";

const HEADER = ["protocol", "sender", "receiver"];

const gist = (fields) => pairs(Object.fromEntries(
  Object.entries(fields).filter(([name, value]) => !HEADER.includes(name) && value !== "not_applicable")));

const TEXTS = new Map(Object.entries({
  telegram: (r) => (r.error ? `${r.error} error: ${r.why}` : gist(r.fields)),
  transition: (r) => `${r.machine}: ${r.from} → ${r.to}`,
  entry: (r) => `${r.machine}: entry of ${r.state}`,
  state: (r) => pairs(r.values),
  scp: (r) => `SCP ${r.event}${r.reason ? ` (${r.reason})` : ""}`,
  action: (r) => `Action: ${words(r.action)}  ${pairs(r.arguments)}`,
  fault: (r) => `Fault: ${words(r.fault)} ${r.event} ${r.name ?? ""}`,
  discard: (r) => `Dropped ${r.what}: ${r.cause}`,
  smi: (r) => `${r.direction === "to_element" ? "From" : "To"} the MDM: ${r.flow} ${r.refused ? `refused: ${r.why}` : pairs(r.fields)}`,
  item: (r) => `${sentence(r.item)} ${r.version} ${r.event}${r.valid === false ? ": invalid" : ""}`,
  finding: (r) => `Finding (${r.severity}): ${r.text}`,
}));

function textOf(record) {
  const { t: _, element: __, kind, ...rest } = record;
  const text = TEXTS.get(kind)?.(record) ?? record.text ?? `${kind} ${pairs(rest)}`;
  return record.own_lag ? `${text} (the simulator itself was ${record.own_lag} s late)` : text;
}

export const searchTextOf = (record) =>
  [record.element, record.part, record.kind, record.name, record.requirement, textOf(record)].join(" ").toLowerCase();

function laneOf({ kind, side, machine, element }, primarySide) {
  if (["finding", "fault"].includes(kind) || element === null) return "across";
  const isLeft = machine === (primarySide === "element" ? "pdi" : "primary");
  return side === "interlocking" || isLeft ? "left" : "right";
}

const bytes = (hex) => html("div", { class: "bytes" }, (hex.match(/.{1,32}/g) ?? []).map((line, at) =>
  html("div", {}, html("span", { class: "muted" }, String(at * 16).padStart(3, "0")), " ", line.match(/../g).join(" "))));

function detail(record) {
  const { fields = {}, hex, error, cause, why, telegram, side, baseline } = record;
  const more = Object.entries({ error, cause, why, telegram, side, baseline }).filter(([, value]) => value);
  const rows = [...Object.entries(fields), ...more].map(([name, value]) => [name, shown(value)]);
  return html("div", { class: "detail" }, table([...rows, ...(hex ? [[`${hex.length / 2} bytes`, bytes(hex)]] : [])]));
}

function body(record, primarySide) {
  if (record.kind !== "telegram") {
    return html("span", { class: `event ${laneOf(record, primarySide)}` }, textOf(record), " ", requirement(record.requirement));
  }
  const isCommand = record.direction === "to_element";
  return html("span", { class: `arrow ${isCommand ? "to" : "from"}${record.error ? " faulty" : ""}` },
    html("span", { class: "spoken" }, isCommand ? "to the element: " : "from the element: "),
    html("span", { class: "label" },
      html("b", {}, record.name ?? "Unknown telegram"), " ", html("span", { class: "muted" }, textOf(record))));
}

export function row(record, primarySide, onOpen) {
  const name = record.part ?? record.element ?? "";
  const cells = [
    html("span", { class: "time" }, record.t.toFixed(3)), html("span", { class: "who", title: name }, name),
    html("span", { class: "between" }, body(record, primarySide)),
  ];
  const attributes = { class: "row", "data-kind": record.kind, "data-severity": record.severity };
  if (!["telegram", "finding"].includes(record.kind)) return html("div", attributes, html("div", { class: "lanes" }, cells));
  const node = html("details", attributes, html("summary", { class: "lanes", tabindex: -1 }, cells));
  node.addEventListener("toggle", () => {
    if (!node.open) return;
    if (node.childElementCount === 1) node.append(detail(record));
    onOpen();
    node.scrollIntoView({ block: "nearest" });
  });
  return node;
}
