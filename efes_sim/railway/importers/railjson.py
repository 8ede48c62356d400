"""Reads RailJSON, the infrastructure format of OSRD."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple, TypeVar

import msgspec
from msgspec import Raw, Struct

from efes_sim.base.files.errors import describe
from efes_sim.railway.importers.geometry import thinned
from efes_sim.railway.importers.junctions import Junction, build_junctions
from efes_sim.railway.importers.plan import (
    Blades,
    DeclaredRoute,
    Detector,
    End,
    Item,
    LevelCrossing,
    Origin,
    Passage,
    Place,
    Plan,
    Point,
    Signal,
    Terminal,
    Track,
    UnreadableError,
    check_count,
)
from efes_sim.railway.importers.source import KNOWN_FORMATS, check_objects
from efes_sim.railway.importers.zones import add_sections_of_zones
from efes_sim.railway.units import METRE

_Direction = Literal["START_TO_STOP", "STOP_TO_START"]

# By type and group: the pairs of ports between which a train can pass.
_SWITCH_TYPES: Mapping[str, Mapping[str, Sequence[tuple[str, str]]]] = {
    "link": {"STATIC": [("A", "B")]},
    "point_switch": {"A_B1": [("A", "B1")], "A_B2": [("A", "B2")]},
    "crossing": {"STATIC": [("A1", "B1"), ("A2", "B2")]},
    "single_slip_switch": {"STATIC": [("A1", "B1"), ("A2", "B2")], "A1_B2": [("A1", "B2")]},
    "double_slip_switch": {
        "A1_B1": [("A1", "B1")],
        "A2_B2": [("A2", "B2")],
        "A1_B2": [("A1", "B2")],
        "A2_B1": [("A2", "B1")],
    },
}
_FARTHEST_FROM_DETECTOR = 500 * METRE


class _Object(Struct, gc=False):
    id: str


class _Line(Struct, gc=False):
    coordinates: list[list[float]] = []


class _Track(_Object):
    length: float
    geo: _Line | None = None


class _Port(Struct, gc=False):
    track: str
    endpoint: Literal["BEGIN", "END"]


class _Switch(_Object):
    switch_type: str
    ports: dict[str, _Port]


class _Connection(Struct, gc=False):
    src: str
    dst: str


class _SwitchType(_Object):
    groups: dict[str, list[_Connection]]


class _Spot(Struct, gc=False):
    track: str
    position: float


class _Placed(_Object):
    track: str
    position: float


class _Signal(_Placed):
    direction: _Direction


class _LevelCrossing(_Object):
    parts: list[_Spot]


class _Waypoint(_Object):
    type: Literal["Detector", "BufferStop"]


class _Route(_Object):
    entry_point: _Waypoint
    entry_point_direction: _Direction
    exit_point: _Waypoint
    switches_directions: dict[str, str] = {}


_O = TypeVar("_O", bound=_Object)


def read_railjson(plan: Plan, content: bytearray) -> None:
    try:
        document = msgspec.json.decode(content, type=dict[str, Raw])
    except msgspec.DecodeError as error:
        reason, _, byte = str(error).removeprefix("JSON is malformed: ").partition(" (byte ")
        line = content.count(b"\n", 0, int(byte[:-1]) if byte else None) + 1
        hint = "Export the file again, or mend that line."
        raise UnreadableError(f"the JSON is broken in line {line}: {reason}\n{hint}") from None
    except RecursionError:
        raise UnreadableError(f"this JSON is nested too deeply\n{KNOWN_FORMATS}") from None
    if "track_sections" not in document:
        raise UnreadableError(f'this JSON has no "track_sections", so it is not RailJSON\n{KNOWN_FORMATS}')
    _Reader(plan, document).read()


def _id_of(raw: Raw) -> str:
    try:
        return msgspec.json.decode(raw, type=_Object).id
    except msgspec.DecodeError:
        return ""


class _Reader:
    def __init__(self, plan: Plan, document: dict[str, Raw]) -> None:
        self._plan = plan
        self._unread = document
        self._count = 0
        self._tracks: dict[str, Track] = {}
        # By switch and group: how its points must lie.
        self._groups: dict[str, dict[str, dict[Point, str]]] = {}
        self._waypoints: dict[tuple[str, str], tuple[Item, Place]] = {}

    def read(self) -> None:
        plan = self._plan
        plan.format = "RailJSON"
        with suppress(KeyError, msgspec.DecodeError):
            plan.format += f" {msgspec.json.decode(self._unread.pop('version'), type=str)[:20]}"
        self._read_tracks()
        self._read_switches()
        self._read_objects()
        plan.open_free_ends()
        add_sections_of_zones(plan)
        cutter = _RouteCutter(plan)
        for origin, route in self._objects("routes", "route", _Route):
            self._read_route(origin, route, cutter)
        plan.not_read.update(key for key, raw in self._unread.items() if len(raw) > len("null"))

    def _objects(self, key: str, kind: str, model: type[_O]) -> Iterator[tuple[Origin, _O]]:
        try:
            items = msgspec.json.decode(self._unread.pop(key, b"[]"), type=list[Raw] | None) or []
        except msgspec.DecodeError:
            raise UnreadableError(f'"{key}" must be a list') from None
        check_count({"track_sections": Track, "routes": DeclaredRoute}.get(key, Item), len(items))
        self._count += len(items)
        check_objects(self._count)
        decoder, seen = msgspec.json.Decoder(model, strict=False), set[str]()
        for number, raw in enumerate(items, 1):
            try:
                item = decoder.decode(raw)
            except msgspec.DecodeError as error:
                name = _id_of(raw)
                Origin(kind if name else f"{kind} number {number}", name).refuse(f"is broken: {error}")
            # Nothing refers to a signal, so two with one id only need different names.
            if item.id in seen and model is not _Signal:
                Origin(kind, item.id).refuse("is in the file twice")
            seen.add(item.id)
            yield Origin(kind, item.id), item

    def _track(self, origin: Origin, name: str) -> Track:
        if name not in self._tracks:
            origin.refuse(f"names the track {describe(name)}, which is not in the file")
        return self._tracks[name]

    def _place(self, origin: Origin, spot: _Placed | _Spot) -> Place:
        return Place(self._track(origin, spot.track), origin.distance("position", spot.position))

    def _read_tracks(self) -> None:
        for origin, own in self._objects("track_sections", "track section", _Track):
            track = self._plan.add_track(own.id, origin, origin.distance("length", own.length))
            coordinates = own.geo.coordinates if own.geo else []
            track.shape = [origin.coordinate(*each[:2]) for each in thinned(coordinates) if len(each) > 1]
            self._tracks[own.id] = track
        if not self._tracks:
            raise UnreadableError("this RailJSON file has no tracks")

    def _read_switches(self) -> None:
        types = dict(_SWITCH_TYPES)
        for _, own in self._objects("extended_switch_types", "switch type", _SwitchType):
            types[own.id] = {name: [(e.src, e.dst) for e in group] for name, group in own.groups.items()}
        read = []
        for origin, switch in self._objects("switches", "switch", _Switch):
            if switch.switch_type not in types:
                origin.refuse(f"has the unknown type {describe(switch.switch_type)}")
            if len({(port.track, port.endpoint) for port in switch.ports.values()}) < len(switch.ports):
                origin.refuse("has two ports at one end of a track")
            groups = {
                name: [(self._port(origin, switch, a), self._port(origin, switch, b)) for a, b in pairs]
                for name, pairs in types[switch.switch_type].items()
            }
            ways = [way for group in groups.values() for way in group]
            guess = "the coordinates do not show left and right, so the port B1 is the left leg"
            read.append((Junction(switch.id, origin, ways, guess), groups))
        build_junctions(self._plan, [junction for junction, _ in read])
        for junction, groups in read:
            self._groups[junction.label] = {
                name: {key: side for way in ways for key, side in junction.positions[frozenset(way)].items()}
                for name, ways in groups.items()
            }

    def _port(self, origin: Origin, switch: _Switch, name: str) -> End:
        if name not in switch.ports:
            origin.refuse(f"has no port {describe(name)}")
        port = switch.ports[name]
        return End(self._track(origin, port.track), port.endpoint == "END")

    def _read_objects(self) -> None:
        plan = self._plan
        for origin, own in self._objects("buffer_stops", "buffer stop", _Placed):
            stop = Terminal(own.id, origin, is_buffer=True)
            place = self._place(origin, own).on_track(stop)
            self._waypoints["BufferStop", own.id] = stop, place
            plan.add_terminal(stop, place)
        for origin, own in self._objects("detectors", "detector", _Placed):
            detector = plan.add(Detector(own.id, origin, self._place(origin, own)))
            self._waypoints["Detector", own.id] = detector, detector.place
        for origin, sign in self._objects("signals", "signal", _Signal):
            forward = sign.direction == "START_TO_STOP"
            plan.add_signal(Signal(sign.id, origin, self._place(origin, sign), forward, "main"))
        if plan.all(Signal):
            plan.assumptions.append("RailJSON has no kinds of signal, so all are main signals")
        for origin, road in self._objects("level_crossings", "level crossing", _LevelCrossing):
            if not road.parts:
                origin.refuse("has no parts")
            plan.add(LevelCrossing(road.id, origin, [self._place(origin, part) for part in road.parts]))

    def _waypoint(self, origin: Origin, own: _Waypoint) -> tuple[Item, Place]:
        if (own.type, own.id) not in self._waypoints:
            origin.refuse(f"names the {own.type} {describe(own.id)}, which is not in the file")
        return self._waypoints[own.type, own.id]

    def _read_route(self, origin: Origin, route: _Route, cutter: "_RouteCutter") -> None:
        positions: dict[Point, str] = {}
        for switch, group in route.switches_directions.items():
            if group not in self._groups.get(switch, ()):
                origin.refuse(
                    f"needs the switch {describe(switch)} in {describe(group)}, which does not exist"
                )
            positions |= self._groups[switch][group]
        entry, exit = self._waypoint(origin, route.entry_point), self._waypoint(origin, route.exit_point)
        cutter.add(origin, entry, route.entry_point_direction == "START_TO_STOP", exit, positions)


class _Stop(NamedTuple):
    """A signal or an end on the way of a route."""

    item: Signal | Terminal
    points: Mapping[Point, str]
    """Those between the stop before and this one."""


class _RouteCutter:
    """Turns routes between detectors into routes from each signal to the next.

    In OSRD a route runs from a detector to a detector, and may span many block signals. A signal stands a
    little before the detector that it protects.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._signals: defaultdict[tuple[Track, bool], list[Signal]] = defaultdict(list)
        for signal in sorted(plan.all(Signal), key=_distance):
            self._signals[signal.place.track, signal.forward].append(signal)
        self._routes: dict[object, DeclaredRoute] = {}
        self._is_cutting = False

    def add(
        self,
        origin: Origin,
        entry: tuple[Item, Place],
        forward: bool,
        exit: tuple[Item, Place],
        positions: Mapping[Point, str],
    ) -> None:
        plan = self._plan
        first = self._signal_before(entry, forward)
        start = first.place if first else entry[1]
        stops = self._stops(start, forward, exit, positions)
        if stops is None:
            plan.leave_out("a route whose switch positions do not lead to its exit", origin.id)
            return
        before = first or plan.marker_at(f"{entry[0].label}_start", entry[1], forward)
        for item, points in stops:
            key = before, item, frozenset(points.items())
            if key not in self._routes:
                self._routes[key] = plan.add(DeclaredRoute("", origin, before, item, points=dict(points)))
            route = self._routes[key]
            if len(stops) == 1 and not route.label:
                route.label, route.origin, route.is_named = origin.id, origin, True
            else:
                route.part_of.append(origin.id)
            if isinstance(item, Signal):
                before = item
        if not self._is_cutting:
            self._is_cutting = True
            plan.assumptions.append(
                "a route starts at the signal before its detector, and is cut at each signal"
            )

    def _signals_on(self, passage: Passage, forward: bool) -> list[Signal]:
        """Return those for one direction, in the order in which the passage meets them."""
        signals = self._signals.get((passage.track, forward), [])
        low, high = sorted((passage.start, passage.end))
        found = signals[bisect_left(signals, low, key=_distance) : bisect_right(signals, high, key=_distance)]
        return found if passage.forward else found[::-1]

    def _signal_before(self, waypoint: tuple[Item, Place], forward: bool) -> Signal | None:
        """Return the signal that stands just before a detector, with no point between them."""
        item, place = waypoint
        distance = 0
        for passage in self._plan.follow(place, not forward, lambda blades: None):
            if passage.point or distance > _FARTHEST_FROM_DETECTOR or not isinstance(item, Detector):
                break
            for signal in self._signals_on(passage, not passage.forward):
                is_near = distance + abs(signal.place.at - passage.start) <= _FARTHEST_FROM_DETECTOR
                return signal if is_near else None
            distance += abs(passage.end - passage.start)
        return None

    def _stops(
        self,
        start: Place,
        forward: bool,
        exit: tuple[Item, Place],
        positions: Mapping[Point, str],
    ) -> list[_Stop] | None:
        """Return the signals on the way, and what it ends at. None if it does not reach the exit."""
        plan, (exit_item, goal) = self._plan, exit
        stops: list[_Stop] = []
        points: dict[Point, str] = {}

        def choose(blades: Blades) -> str | None:
            return positions.get(blades.point)

        for index, passage in enumerate(plan.follow(start, forward, choose)):
            points.update([passage.point] if passage.point else [])
            reach = passage.distance_to(goal)
            is_last = reach is not None and (index > 0 or reach > 0)
            for signal in self._signals_on(
                passage._replace(end=goal.at) if is_last else passage, passage.forward
            ):
                if index or signal.place != start:
                    stops.append(_Stop(signal, points))
                    points = {}
            if not is_last:
                continue
            if plan.at_end[End(passage.track, passage.forward)][0] is exit_item:
                assert isinstance(exit_item, Terminal)
                stops.append(_Stop(exit_item, points))
            elif not stops or stops[-1].item is not self._signal_before(exit, passage.forward):
                stops.append(_Stop(plan.marker_at(exit_item.label, goal, passage.forward), points))
            return stops
        return None


def _distance(signal: Signal) -> int:
    return signal.place.at
