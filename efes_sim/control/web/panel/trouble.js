// Why an element or a part needs attention, in a few words each.

import { words } from "./dom.js";

const BAD_VALUES = {
  ability: { unable: "unable to move" },
  position: { unintended_position: "unintended position" },
  degraded_position: { degraded_left: "degraded", degraded_right: "degraded" },
  occupancy: { disturbed: "disturbed" },
  passing: { disturbed: "disturbed" },
  pom: { not_ok: "power supply" },
  barriers: { stopped: "barriers stopped" },
  barrier_integrity: { broken: "barrier broken" },
  closure_timer: { overrun: "closed too long" },
  power_supply: { failed: "power supply" },
  critical_failure: { present: "critical failure" },
  non_critical_failure: { present: "failure" },
  detection: { failed: "detection failed" },
  obstacle: { present: "obstacle" },
  inputs: { disturbed: "input disturbed" },
  output_states: { disturbed: "output disturbed" },
};

// The element's own value, or else what the interlocking was told.
export const valueOf = (view, name) => view[name] ?? view[`picture.${name}`];

export const scpOf = (view) => view.scp ?? view.primary_scp;

export const pdiStatesOf = (view) => [view.pdi, view.primary].filter(Boolean);

function ofConnection(element) {
  if (scpOf(element) !== "connected") return "no connection";
  return pdiStatesOf(element).some((state) => state !== "ESTABLISHED") && "PDI not established";
}

export function troubles(view, station) {
  const owner = station.ownerOf(view), findings = station.findings.get(view.id);
  const bad = Object.entries(BAD_VALUES).flatMap(([name, texts]) =>
    [valueOf(view, name)].flat().filter((value) => Object.hasOwn(texts, value)).map((value) => texts[value]));
  const reasons = [
    ...view.active_faults.map(words),
    findings && `${findings} finding${findings === 1 ? "" : "s"}`,
    view.est === "FALLBACK_MODE" && "fallback mode",
    view.est_substate === "WAITING_FOR_DATA_UPDATE" && "data update",
    ofConnection(owner),
    ...["eth1", "eth2"].map((port) => view.display?.[port] === "down" && `${port.toUpperCase()} down`),
    view.position === "no_end_position" && view.movement === "none" && "no end position",
    "set_aspect" in view && view.aspect !== view.set_aspect && "not the set aspect",
    ...bad,
  ];
  return [...new Set(reasons.filter(Boolean))];
}
