// Each kind's symbol, 160 by 64, and its state in words. Shape and words say all that colour says.

import { sentence, shown, svg, words } from "./dom.js";
import { pdiStatesOf, valueOf } from "./trouble.js";

const path = (d, style) => svg("path", { d, class: style });
const circle = (cx, cy, r, style) => svg("circle", { cx, cy, r, class: style });
const box = (x, y, width, height, style, rx = 2) => svg("rect", { x, y, width, height, rx, class: style });
const label = (x, y, text, style = "") => svg("text", { x, y, class: style }, text);

// Seen from the toe, at the left. The leg that is not set stands apart.
function point(value) {
  const position = value("position") ?? "unknown", target = value("movement")?.match(/^to_(.*)/)?.[1];
  const legs = { left: { set: "M10 46H56L94 16H150", apart: "M74 32L94 16H150" }, right: { set: "M10 46H150", apart: "M86 46H150" } };
  const leg = (side) => position === side
    ? path(legs[side].set, "track set")
    : path(legs[side].apart, target === side ? "track set moving" : "track");
  const isLost = !Object.hasOwn(legs, position) && !target;
  return [
    target ? `Moving ${target}` : sentence(position),
    path("M10 46H56", "track"), leg("left"), leg("right"),
    isLost && label(68, 52, position === "unknown" ? "?" : "!", "mark"),
    label(146, 9, "L"), label(146, 61, "R"),
  ];
}

const LAMPS = { stop: [66, "red", "M60 22h12"], caution: [88, "yellow", "M84 26l8-8"], proceed: [110, "green", "M110 16v12"] };

const VECTOR = ["basic_aspect", "aspect_extension", "speed", "speed_announcement", "direction", "direction_announcement"];

// As the signal chooses: of the aspects whose codes all fit, the one that lists most.
function aspectByCodes(value, settings) {
  const implied = settings.release === 4 ? Object.fromEntries(VECTOR.map((field) => [field, 0xff])) : {};
  const fields = [...VECTOR, "downgrade", "route", "national"];
  const codesOf = (aspect) => Object.entries({ ...implied, ...aspect }).filter(([field]) => fields.includes(field));
  return Object.entries(settings.aspects)
    .map(([name, aspect]) => [name, codesOf(aspect)])
    .filter(([, codes]) => codes.every(([field, code]) => value(field) === code))
    .sort(([, one], [, other]) => other.length - one.length)[0]?.[0];
}

// The signal lies along the track, as on a plan. The bar in the lit lamp is the arm of a semaphore.
function lightSignal(value, settings) {
  const aspect = value("aspect") ?? aspectByCodes(value, settings) ?? "unknown";
  const isDark = aspect === "no_aspect" || value("dark") === "dark";
  const lampName = aspect === settings.most_restrictive ? "stop" : aspect;
  const lit = isDark ? null : lampName;
  const isOwn = lit && lit !== "unknown" && !Object.hasOwn(LAMPS, lit);
  return [
    isDark ? "Dark" : sentence(aspect),
    path("M10 52H150", "track"), path("M26 12v20M26 22H54", "mast"), box(53, 9, 70, 26, "head", 13),
    isOwn
      ? label(88, 26, `code ${value("basic_aspect")}`, "code")
      : Object.entries(LAMPS).map(([name, [x, colour, arm]]) =>
        name === lit ? [circle(x, 22, 9, `lamp ${colour}`), path(arm, "arm")] : circle(x, 22, 7, "lamp")),
    lit === "unknown" && label(138, 30, "?", "mark"),
  ];
}

const wheelSensor = (x) => [circle(x - 4, 54, 3, "solid"), circle(x + 4, 54, 3, "solid")];

function section(value, _, view) {
  const occupancy = value("occupancy") ?? "unknown";
  const style = { vacant: "set", occupied: "occupied", unknown: "" }[occupancy] ?? "disturbed";
  const axles = view.axle_count ? `, ${view.axle_count} axle${view.axle_count === 1 ? "" : "s"}` : "";
  return [
    sentence(occupancy) + axles,
    path("M4 42H16M144 42h12", "track"), path("M22 42H138", `track ${style}`), path("M19 34v16M141 34v16", "line"),
    view.type !== "track_circuit" && [wheelSensor(19), wheelSensor(141)],
    occupancy === "occupied" && [box(52, 14, 56, 16, "solid", 4), [60, 70, 90, 100].map((x) => circle(x, 33, 3.5, "solid"))],
    !["vacant", "occupied"].includes(occupancy) && label(80, 30, occupancy === "unknown" ? "?" : "!", "mark"),
  ];
}

function detectionPoint(value) {
  const passing = value("passing") ?? "unknown";
  const arrow = value("passing_direction") === "against_reference" ? "M100 22H60l8-6m-8 6l8 6" : "M60 22h40l-8-6m8 6l-8 6";
  return [
    sentence(passing), path("M10 42H150", "track"), wheelSensor(80),
    passing === "passed" && path(arrow, "line"), passing === "disturbed" && label(80, 30, "!", "mark"),
  ];
}

// Seen from the road: two half barriers, each with a St Andrew's cross and a light.
function levelCrossing(value) {
  const position = value("barrier_position") ?? "unknown", motion = value("barriers") ?? position;
  const [dx, dy] = { up: [5, -42], down: [44, 0] }[position] ?? [32, -30];
  const side = (x, way) => {
    const arm = `M${x} 48l${way * dx} ${dy}`, post = x - way * 16;
    return [
      path(`M${post} 60V12M${x} 60V48`, "line"), path(`M${post - 8} 6l16 12m0-12l-16 12`, "cross"),
      circle(post, 30, value("road_lights") === "on" ? 6 : 4, value("road_lights") === "on" ? "lamp red" : "lamp"),
      position !== "unknown" && svg("g", { class: ["closing", "opening"].includes(motion) && "moving" },
        path(arm, "boom"), path(arm, "stripes")),
      circle(x, 48, 4, "solid"),
    ];
  };
  const state = value("facility") ?? value("status") ?? "unknown";
  return [
    position === "unknown" ? "Unknown" : `${sentence(motion)}, ${words(state)}`,
    path("M6 60H154", "line"), side(33, 1), side(127, -1), position === "unknown" && label(80, 48, "?", "mark"),
  ];
}

const MOST_CHANNELS = 8;

function channels(y, title, names, states) {
  const lamp = (state, index) => svg("g", {},
    svg("title", {}, `${names[index]}: ${state}`),
    box(36 + index * 14, y, 12, 18, `channel ${state}`),
    label(42 + index * 14, y + 13, { on: "1", off: "0", flashing: "F", disturbed: "!" }[state] ?? "?", `digit ${state}`));
  return names.length > 0 && [
    label(18, y + 13, title), states.slice(0, MOST_CHANNELS).map(lamp),
    states.length > MOST_CHANNELS && label(154, y + 13, "…"),
  ];
}

function io(value, unit, view) {
  if (view.parts?.length) {
    return [
      `${view.parts.length} adjacent system${view.parts.length === 1 ? "" : "s"}`,
      box(54, 6, 52, 24, "cabinet"), label(80, 22, "IO"), path("M80 30v8M32 54V38h96v16M80 38v16", "line"),
    ];
  }
  const settings = view.part_of ? unit.adjacent_systems[view.id] : unit;
  const perChannel = (names, name) => names.map((_, index) => (Array.isArray(value(name)) ? value(name)[index] : "unknown"));
  const ins = Object.keys(settings.inputs), outs = Object.keys(settings.outputs);
  const disturbed = perChannel(outs, "output_states").map((state) => state === "disturbed");
  const inputs = perChannel(ins, "inputs"), outputs = perChannel(outs, "outputs").map((state, at) => (disturbed[at] ? "disturbed" : state));
  return [`In ${shown(inputs)} · out ${shown(outputs)}`, channels(10, "IN", ins, inputs), channels(36, "OUT", outs, outputs)];
}

function trainDetection(value, settings, view) {
  if (!view.parts.length) return section(value, settings, view);
  const states = view.parts.map((part) => valueOf(part, "occupancy")).filter(Boolean);
  const counts = [...Map.groupBy(states.toSorted(), words)].map(([state, all]) => `${all.length} ${state}`);
  return [
    counts.join(", ") || "No sections",
    box(54, 6, 52, 24, "cabinet"), label(80, 22, "TDS"), path("M80 30v8M32 46v-8h96v8M80 38v8", "line"),
    path("M10 52H54M58 52h44M106 52h44", "track"),
  ];
}

function adjacent(_, __, view) {
  const isUp = pdiStatesOf(view).every((state) => state === "ESTABLISHED");
  return [
    isUp ? "Linked" : "Not linked", box(12, 18, 40, 28, "cabinet"), box(108, 18, 40, 28, "cabinet"),
    label(32, 36, "EIL"), label(128, 36, "ADJ"),
    path(isUp ? "M56 32h48l-7-5m7 5l-7 5M56 32l7-5m-7 5l7 5" : "M56 32h14m20 0h14M75 27l10 10m0-10l-10 10", "line"),
  ];
}

// A kind that is not known here is described by what it reports.
function cabinet(value, _, view) {
  const reported = Object.keys(view).filter((name) => name.startsWith("picture.")).map((name) => name.split(".")[1]);
  const caption = reported.map((name) => `${words(name)} ${shown(value(name))}`).join(", ") || view.type;
  const initials = view.type.split("_").map((word) => word[0]).join("").slice(0, 4).toUpperCase();
  return [
    sentence(caption), path("M10 54H150", "track"), path("M80 38v12", "line"),
    box(56, 8, 48, 30, "cabinet"), label(80, 27, initials),
  ];
}

const KINDS = new Map(Object.entries({
  point, io, adjacent,
  light_signal: lightSignal,
  train_detection: trainDetection,
  level_crossing: levelCrossing,
}));

const PARTS = new Map(Object.entries({ axle_counter: section, track_circuit: section, detection_point: detectionPoint, adjacent_io_system: io }));

export function symbol(view, settings) {
  const draw = (view.part_of ? PARTS : KINDS).get(view.type) ?? cabinet;
  const [caption, ...shapes] = draw((name) => valueOf(view, name), settings, view);
  return { caption, picture: svg("svg", { viewBox: "0 0 160 64", class: "symbol", "aria-hidden": "true" }, shapes) };
}
