"""Follows a trace, and knows what the track diagram shows. The panel and the reports both use it.

It reads only records, so it shows the same for a station that is running and for one in a trace file.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.units import SECOND
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import PositionData, RouteData, TrainData, Values
from efes_sim.base.trace.record import FindingRecord, StateRecord, ViolationRecord
from efes_sim.base.trace.text import clip, subject_of
from efes_sim.railway.diagram.schematic import Point, Schematic, Vertex
from efes_sim.railway.diagram.states import (
    Alarm,
    DiagramState,
    Group,
    RouteState,
    TrainState,
    body_of,
    plate_width,
    route_state,
)
from efes_sim.railway.routes import Route
from efes_sim.railway.units import METRE
from efes_sim.station.config import ElementSpec, Station

MOST_TRACKS = 2000
"""A larger layout takes too long to place, and makes too large a page. Only `draw` shows it."""
MOST_ALARMS = 50
KINDS = frozenset({"state", "route", "train", "position", "violation", "finding"})
"""The records that a scene reads."""

_PICTURE = "picture."
_BARRIERS = {"up": "up", "down": "down", "unknown": "unknown"}
_LONGEST_TEXT = 2000


def has_diagram(station: Station) -> bool:
    return station.railway is not None and len(station.railway.layout.tracks) <= MOST_TRACKS


@dataclass
class SetRoute:
    """A route from the clearing of its signal until its train has arrived."""

    route: Route
    train: str | None = None
    released: int = 0
    """The distance up to which the train has left its sections."""
    occupied: set[str] = field(default_factory=set)


class SetRoutes:
    """The routes that are set, as seen from the field. So it is the same for any interlocking."""

    def __init__(self, table: Mapping[str, Route]) -> None:
        self.by_name: dict[str, SetRoute] = {}
        self._table = table

    def see(self, record: Record) -> list[str]:
        """Return the names of the routes that the record has changed."""
        if record.kind == "route":
            return self._on_route(record.data)
        if record.kind == "train" and record.data["event"] in ("reverses", "removed", "leaves"):
            return self._drop(
                [name for name, each in self.by_name.items() if each.train == record.data["train"]]
            )
        if record.kind == "state" and "occupancy" in record.data["values"]:
            is_vacant = record.data["values"]["occupancy"] == "vacant"
            return self._on_section(subject_of(record), is_vacant=is_vacant)
        return []

    def _on_route(self, data: RouteData) -> list[str]:
        name, event = data["route"], data["event"]
        if event == "cleared" and name in self._table:
            self.by_name[name] = SetRoute(self._table[name])
            return [name]
        if (present := self.by_name.get(name)) is None:
            return []
        if event == "passed":
            present.train = data.get("train")
            return []
        # Its signal has gone to stop before a train came, or its own train has arrived.
        return self._drop([name]) if present.train == data.get("train") else []

    def _on_section(self, section: str, *, is_vacant: bool) -> list[str]:
        changed = []
        for name, each in self.by_name.items():
            if each.train and not is_vacant:
                each.occupied.add(section)
            elif section in each.occupied:
                ends = (span.end for span in each.route.path.sections if span.name == section)
                each.released = max(each.released, *ends, 0)
                changed.append(name)
        return changed

    def _drop(self, names: list[str]) -> list[str]:
        for name in names:
            del self.by_name[name]
        return names


class Scene:
    """Give each record to `see`. Values in `state` are replaced and never changed, so they can be kept."""

    def __init__(self, station: Station, schematic: Schematic) -> None:
        assert station.railway is not None
        self.state: DiagramState = {"states": {}, "lost": {}, "routes": {}, "trains": {}, "alarms": {}}
        self.on_change: Callable[[int, Group, str, Any], object] = lambda time, group, key, value: None
        """It gets None for an entry that is removed."""
        self._station = station
        self._schematic = schematic
        self._layout = station.railway.layout
        self.routes = SetRoutes(station.railway.routes.by_name)
        self._values: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self._now = 0

    def see(self, record: Record) -> None:
        if record.kind not in KINDS:
            return
        self._now = record.time
        for name in self.routes.see(record):
            self._set("routes", name, self._line_of(self.routes.by_name.get(name)))
        if record.kind == "state":
            self._on_state(record)
        elif record.kind == "position":
            self._on_position(record.data)
        elif record.kind == "train":
            self._on_train(record.data)
        elif record.kind == "violation" or record.kind == "finding":
            self._on_alarm(record)

    def _set(self, group: Group, key: str, value: Any) -> None:
        entries: dict[str, Any] = self.state[group]
        if entries.get(key) != value:
            entries.pop(key, None)
            if value is not None:
                entries[key] = value
            self.on_change(self._now, group, key, value)

    def _line_of(self, present: SetRoute | None) -> RouteState | None:
        if present is None:
            return None
        lines = []
        for stretch in present.route.path.stretches:
            if (done := max(present.released - stretch.distance, 0)) <= stretch.length:
                start = stretch.start + (done if stretch.forward else -done)
                lines += self._schematic.course(stretch.track, start, stretch.end)
        return route_state([point for point, _ in groupby(lines)])

    # Elements

    def _on_state(self, record: StateRecord) -> None:
        name = subject_of(record)
        if (spec := self._station.owners.get(name)) is None:
            return
        (values := self._values[name]).update(record.data["values"])
        if name in self._layout.placed:
            self._set("states", name, self._state_of(name, spec, values))
        if record.data["values"].keys() & {"pdi", "primary"}:
            is_lost = any(values.get(end, "ESTABLISHED") != "ESTABLISHED" for end in ("pdi", "primary"))
            for each in (name, *spec.parts):
                if each in self._layout.placed:
                    self._set("lost", each, is_lost or None)

    def _state_of(self, name: str, spec: ElementSpec, values: Values) -> str:
        """Of outside elements, only what the interlocking was told is known."""

        def value(variable: str) -> str:
            return str(values.get(variable, values.get(_PICTURE + variable, "unknown")))

        role = spec.type_of(name).track_role
        if role == "signal":
            return _aspect_in(spec, values)
        if role == "level_crossing":
            return _BARRIERS.get(value("barriers" if "barriers" in values else "barrier_position"), "moving")
        if role == "point":
            if value("movement").startswith("to_"):
                return "moving"
            return value("position") if value("position") in ("left", "right", "unknown") else "lost"
        if name in self._layout.settings.detection_points:
            return value("passing")
        return value("occupancy") if value("occupancy") in ("vacant", "occupied", "unknown") else "disturbed"

    # Trains

    def _on_position(self, data: PositionData) -> None:
        tracks = list(zip(data["tracks"], data["forward"], strict=False))
        numbers = data["head"], data["length"], data["speed"], data["acceleration"]
        # A trace file may have been damaged.
        is_sound = all(isinstance(track, str) and track in self._schematic.tracks for track, _ in tracks)
        if not (tracks and is_sound and all(abs(number) < 10**12 for number in numbers)):
            return
        way, done = [], 0
        for track, forward in tracks:
            length = self._layout.tracks[track].length
            for at, x, y in self._schematic.tracks[track][:: 1 if forward else -1]:
                distance = (done + (at if forward else length - at)) / METRE
                way.append(Vertex(round(distance, 2), round(x, 1), round(y, 1)))
            done += length
        name, speed, acceleration = data["train"], data["speed"], data["acceleration"]
        train = TrainState(
            t=self._now / SECOND,
            way=way,
            head=data["head"],
            length=data["length"],
            speed=speed,
            acceleration=acceleration,
            plate=plate_width(name),
            state="running" if speed or acceleration else "waiting",
        )
        self._set("trains", name, train)

    def _on_train(self, data: TrainData) -> None:
        name, state = data["train"], data["values"].get("state")
        if state == "left":
            self._set("trains", name, None)
        elif state == "crashed" and name in self.state["trains"]:
            self._set("trains", name, self.state["trains"][name] | {"state": "crashed"})

    # Violations

    def _on_alarm(self, record: ViolationRecord | FindingRecord) -> None:
        trains: list[str] = []
        if record.kind == "finding":
            what, text = shown_id(record.data["requirement"]), record.data["text"]
        else:
            what, text, trains = (
                record.data["code"].replace("_", " "),
                record.data["instead"],
                record.data.get("trains", []),
            )
        subject = record.element or " and ".join(map(str, trains))
        place = (self._head_of(str(trains[0])) if trains else None) or self.place_of(record.element or "")
        severity = record.data.get("severity", "error")
        self.add_alarm(record.time, f"{what}: {subject}" if subject else what, text, severity, place)

    def add_alarm(self, time: int, title: str, text: str, severity: str, place: Point | None) -> None:
        self._now, title, alarms = time, clip(title), self.state["alarms"]
        alarm = Alarm(
            t=time / SECOND,
            place=place and Point(round(place.x, 1), round(place.y, 1)),
            severity=clip(severity),
            title=title,
            text=clip(text, _LONGEST_TEXT),
            count=alarms[title]["count"] + 1 if title in alarms else 1,
        )
        self._set("alarms", title, alarm)
        if len(alarms) > MOST_ALARMS:  # An error must not make way for warnings.
            self._set("alarms", min(alarms, key=lambda key: alarms[key]["severity"] == "error"), None)

    def _head_of(self, train: str) -> Point | None:
        known = self.state["trains"].get(train)
        return body_of(known, self._now / SECOND)[-1] if known else None

    def place_of(self, name: str) -> Point | None:
        """Return where an element or a part is drawn. An element with parts is at the first of them."""
        spec = self._station.elements.get(name)
        names = (name, *(spec.parts if spec else ()))
        return next((self._schematic.places[each] for each in names if each in self._schematic.places), None)


def _aspect_in(spec: ElementSpec, values: Values) -> str:
    if "aspect" in values:
        aspect = spec.kind.signal_aspects(spec.settings).get(str(values["aspect"]))
        return aspect.meaning if aspect and values.get("dark") != "dark" else "dark"
    told = {name.removeprefix(_PICTURE): value for name, value in values.items() if name.startswith(_PICTURE)}
    if all(value == "unknown" for value in told.values()):
        return "unknown"
    return "dark" if told.get("dark") == "dark" else spec.kind.meaning_of(spec.settings, told)
