"""From the key `layout` of a station file to a `Railway`, reporting every mistake with its place."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from efes_sim.base.files import YamlNode, from_data
from efes_sim.elements.behaviour import Kind, Part
from efes_sim.railway.layout import Layout
from efes_sim.railway.layout_settings import (
    EXAMPLES_OF_ENDS,
    LayoutSettings,
    Name,
    PlaceSettings,
    RouteSettings,
    TrackEnd,
)
from efes_sim.railway.layout_warnings import warn_of_layout
from efes_sim.railway.mistakes import Mistakes
from efes_sim.railway.paths import MOST_PATHS, TooManyPathsError
from efes_sim.railway.route_file import read_routes
from efes_sim.railway.route_warnings import warn_of_routes
from efes_sim.railway.routes import RouteTable, derive_routes
from efes_sim.railway.rules import RULE_NAMES
from efes_sim.railway.units import format_length

MAX_TRACKS = 20_000

_END_KEYS = ("open", "buffer", "point", "joint")
_LEGS = ("toe", "left", "right")
_HOW_TO_ADD = {
    "point": 'Add it under "elements" with type: point. A hand-worked or fixed point goes under "points".',
    "signal": 'Add it under "elements" with type: light_signal.',
    "level_crossing": 'Add it under "elements" with type: level_crossing.',
    "section": 'Add it to the "sections" or "track_circuits" of a train_detection element.',
    "detection_point": 'Add it to the "detection_points" of a train_detection element.',
}


class Equipment(NamedTuple):
    """An element or a part of the station, which the layout may place."""

    type: type[Part]
    settings: Any


@dataclass(frozen=True)
class Railway:
    """A layout with its route table."""

    settings: LayoutSettings
    layout: Layout = field(compare=False, repr=False)
    routes: RouteTable = field(compare=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _railway_of, (self.settings,)

    def to_data(self) -> dict[str, Any]:
        data = self.settings.model_dump(mode="json", exclude_none=True)
        # An empty list would say that the path has no points or no sections.
        for route, own in zip(data.get("routes", ()), self.settings.routes or (), strict=True):
            for key in {"points", "sections"} - own.model_fields_set:
                del route[key]
        return data


def _railway_of(settings: LayoutSettings) -> Railway:
    """Build it again from settings that have been checked."""
    return _with_routes(Layout(settings), [from_data({}, "layout")] * len(settings.routes or ()))


def _with_routes(layout: Layout, nodes: Sequence[YamlNode]) -> Railway:
    routes = derive_routes(layout) if layout.settings.routes is None else read_routes(layout, nodes)
    return Railway(layout.settings, layout, routes)


def read_railway(
    node: YamlNode, equipment: Mapping[str, Equipment] | None, *, reaction_time: int, release_time: int
) -> Railway | None:
    """Return None after a mistake. `equipment` is None if some elements could not be read."""
    if not _is_within_limits(node):
        return None
    settings = node.without("routes").parse(LayoutSettings)
    route_nodes, routes = _read_route_settings(node.get("routes"))
    if settings is None:
        return None
    settings = settings.model_copy(update={"routes": routes, "rules": _read_rules(settings, node)})
    checker = _Checker(settings, node, equipment)
    if not checker.is_sound() or (routes is not None and len(routes) < len(route_nodes)):
        return None
    layout = Layout(settings)
    if track := _track_in_ring_without_length(layout):
        message = f'track "{track}" is in a ring that has no length'
        node.at("tracks", track, "length").error(message, "Give a track of the ring a length above 0m.")
        return None
    try:
        railway = _with_routes(layout, route_nodes)
    except TooManyPathsError as error:
        hint = 'Add signals, or list the routes under "routes", each with its points.'
        node.error(str(error), hint, at_key=True)
        return None
    if routes is not None and len(railway.routes) < len(routes):
        return None
    if equipment is not None:
        _check_aspects(railway, route_nodes, equipment)
    warn_of_layout(layout, node, reaction_time=reaction_time, release_time=release_time)
    warn_of_routes(layout, railway.routes, route_nodes)
    return railway


def _is_within_limits(node: YamlNode) -> bool:
    for key, limit in (("tracks", MAX_TRACKS), ("routes", MOST_PATHS)):
        entry = node.get(key)
        if entry and isinstance(entry.data, dict | list) and len(entry.data) > limit:
            message = f"the limit is {limit:,} {key}, and this layout has {len(entry.data):,}"
            entry.error(message, "Split it into several stations.", at_key=True)
            return False
    return True


def _track_in_ring_without_length(layout: Layout) -> str | None:
    """A train would go round such a ring for ever, and no time would pass."""
    short = [name for name, track in layout.tracks.items() if track.length == 0]
    # By track and direction: True while the search is beyond it, and False once all that follows is seen.
    is_open: dict[tuple[str, bool], bool] = {}
    pending = [((name, forward), True) for name in reversed(short) for forward in (False, True)]
    while pending:
        way, is_entering = pending.pop()
        if not is_entering:
            is_open[way] = False
        elif is_open.get(way):
            return way[0]
        elif way not in is_open and layout.tracks[way[0]].length == 0:
            is_open[way] = True
            pending.append((way, False))
            pending += [((track, forward), True) for track, _, forward in layout.ways_beyond(*way)]
    return None


def _read_route_settings(node: YamlNode | None) -> tuple[list[YamlNode], tuple[RouteSettings, ...] | None]:
    """Read a list of routes, or routes by name. Return the place of each, and those without a mistake."""
    if node is None or node.data is None:
        return [], None
    if not isinstance(node.data, dict):
        nodes = node.items()
        return nodes, tuple(filter(None, (entry.parse(RouteSettings) for entry in nodes)))
    entries, routes = node.entries(), []
    for name, entry in entries.items():
        if from_data(name, "name").parse(Name) is None:
            entry.error("this cannot be the name of a route", "Give one short line of text.", at_key=True)
        elif route := entry.parse(RouteSettings):
            routes.append(route.model_copy(update={"name": route.name or name}))
    return list(entries.values()), tuple(routes)


def _read_rules(settings: LayoutSettings, node: YamlNode) -> dict[str, str]:
    """Return the levels by the usual spelling of each rule."""
    given = node.at("rules").fields(RULE_NAMES, "railway rule") if settings.rules else {}
    return {name: settings.rules[entry.key or ""] for name, entry in given.items()}


class _Checker:
    """Checks that the parts of a layout fit each other and the elements."""

    def __init__(
        self, settings: LayoutSettings, node: YamlNode, equipment: Mapping[str, Equipment] | None
    ) -> None:
        self._settings = settings
        self._node = node
        self._equipment = equipment
        self._mistakes = Mistakes()
        # Where each leg of each point is used, and each joint.
        self._legs: defaultdict[str, dict[str, tuple[str, str]]] = defaultdict(dict)
        self._joints: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
        # A route's exit may be any of these, so their names must differ.
        self._exits = dict.fromkeys(settings.signals, "a signal")

    def is_sound(self) -> bool:
        if not self._settings.tracks:
            hint = "For example: tracks: {main: {length: 500m, from: {open: West}, to: {open: East}}}"
            self._error(("tracks",), "a layout needs at least one track", hint)
        for name in self._settings.markers:
            self._claim_exit(name, "a marker", ("markers", name))
        for name, track in self._settings.tracks.items():
            self._check_end(name, "from", track.start)
            self._check_end(name, "to", track.end)
        self._check_points()
        self._check_joints()
        self._check_objects()
        self._check_sections()
        return self._mistakes.count == 0

    def _error(self, keys: Sequence[str | int], message: str, hint: str, *, at_key: bool = False) -> None:
        self._mistakes.add(self._node, keys, message, hint, at_key=at_key)

    def _claim_exit(self, name: str, what: str, keys: Sequence[str]) -> None:
        if name in self._exits:
            hint = "Signals, markers and ends need different names, since each can be the exit of a route."
            self._error(keys, f'"{name}" is already the name of {self._exits[name]}', hint)
        self._exits[name] = what

    def _check_end(self, track: str, side: str, end: TrackEnd) -> None:
        keys = ("tracks", track, side)
        given = [key for key in _END_KEYS if getattr(end, key)]
        if len(given) != 1:
            message = f"the end of a track needs exactly one of {', '.join(_END_KEYS)}"
            self._error(keys, message, EXAMPLES_OF_ENDS)
        elif end.point and not end.leg:
            self._error(keys, f'this end needs the "leg" of {end.point}', "Choose from: toe, left, right.")
        elif end.point and end.leg:
            other = self._legs[end.point].setdefault(end.leg, (track, side))
            if other != (track, side):
                message = f'the {end.leg} leg of {end.point} is used twice: track "{other[0]}" has it too'
                self._error((*keys, "leg"), message, "A point has one toe, one left leg and one right leg.")
        elif end.leg:
            self._error((*keys, "leg"), "only a point has legs", 'Leave "leg" out.', at_key=True)
        elif end.joint:
            self._joints[end.joint].append((track, side))
        else:
            self._claim_exit(end.open or end.buffer or "", "another end", (*keys, given[0]))

    def _check_points(self) -> None:
        for name, legs in self._legs.items():
            keys: tuple[str, ...] = ("tracks", *next(iter(legs.values())), "point")
            own = self._settings.points.get(name)
            is_element = own is None or (own.worked == "by_interlocking" and own.element is None)
            if is_element and not self._check_role(name, "point", keys):
                continue
            for leg in _LEGS:
                if leg not in legs:
                    hint = f"Add a track with an end {{point: {name}, leg: {leg}}}."
                    self._error(keys, f"the {leg} leg of {name} is missing", hint)
        for name, own in self._settings.points.items():
            keys = ("points", name)
            if name not in self._legs:
                hint = self._mistakes.suggest(name, self._legs)
                self._error(keys, f'no track ends at a point "{name}"', hint, at_key=True)
            elif own.worked == "by_interlocking":
                if own.element:
                    self._check_role(own.element, "point", (*keys, "element"))
                if own.position:
                    hint = 'Give it under "elements", or add worked: by_hand or worked: fixed.'
                    self._error((*keys, "position"), "the element decides how these blades lie", hint)
            elif own.element or own.reversed:
                message = "a hand-worked or fixed point has no element"
                self._error(keys, message, 'Leave "element" and "reversed" out.')
            elif own.position is None:
                self._error(keys, 'a hand-worked or fixed point needs "position"', "Write left or right.")

    def _check_joints(self) -> None:
        for name, ends in self._joints.items():
            if len(ends) != 2:
                message = f'a joint joins two ends of track, but "{name}" has {len(ends)}'
                self._error(("tracks", *ends[-1], "joint"), message, "Where three tracks meet, use a point.")

    def _check_objects(self) -> None:
        settings = self._settings
        standing: dict[tuple[str, int, str], str] = {}
        for name, signal in settings.signals.items():
            self._check_role(name, "signal", ("signals", name), at_key=True)
            self._check_place(signal, ("signals", name))
            spot = signal.track, signal.at, signal.facing
            if signal.function != "distant" and standing.setdefault(spot, name) != name:
                message = f"{standing[spot]} stands at the same place, for the same direction"
                self._error(("signals", name, "at"), message, "Move one, or make them one signal.")
        for name, marker in settings.markers.items():
            self._check_place(marker, ("markers", name))
        for name, place in settings.detection_points.items():
            self._check_role(name, "detection_point", ("detection_points", name), at_key=True)
            self._check_place(place, ("detection_points", name))
        for name, derailer in settings.derailers.items():
            keys = ("derailers", name, "element") if derailer.element else ("derailers", name)
            self._check_role(derailer.element or name, "point", keys, at_key=not derailer.element)
            self._check_place(derailer, ("derailers", name))
        for name in settings.level_crossings:
            self._check_role(name, "level_crossing", ("level_crossings", name), at_key=True)
        for key, group in (("level_crossings", settings.level_crossings), ("diamonds", settings.diamonds)):
            for name, places in group.items():
                if not places:
                    self._error((key, name), f"{name} has no place", "For example: [{track: main, at: 300m}]")
                for index, place in enumerate(places):
                    self._check_place(place, (key, name, index))
        for key, names in (("derailers", settings.derailers), ("diamonds", settings.diamonds)):
            for name in names:
                if name in self._legs:
                    hint = "Give it another name."
                    if key == "derailers":
                        hint = f"If it moves with that point, give it another name, and element: {name}."
                    self._error((key, name), f'"{name}" is already the name of a point', hint, at_key=True)

    def _check_sections(self) -> None:
        for name, stretches in self._settings.sections.items():
            self._check_role(name, "section", ("sections", name), at_key=True)
            if not stretches:
                self._error(("sections", name), f"{name} has no track", "For example: [{track: main}]")
            for index, stretch in enumerate(stretches):
                keys = ("sections", name, index)
                if not self._check_track(stretch.track, keys):
                    continue
                for key, at in (("from", stretch.start), ("to", stretch.end)):
                    self._check_distance(stretch.track, at or 0, (*keys, key))
                if stretch.end is not None and stretch.end < (stretch.start or 0):
                    hint = "Exchange them. Both count from the start of the track."
                    self._error((*keys, "to"), '"to" lies before "from"', hint)

    def _check_place(self, place: PlaceSettings, keys: Sequence[str | int]) -> None:
        if self._check_track(place.track, keys):
            self._check_distance(place.track, place.at, (*keys, "at"))

    def _check_track(self, track: str, keys: Sequence[str | int]) -> bool:
        if track not in self._settings.tracks:
            hint = self._mistakes.suggest(track, self._settings.tracks)
            self._error((*keys, "track"), f'there is no track "{track}"', hint)
        return track in self._settings.tracks

    def _check_distance(self, track: str, at: int, keys: Sequence[str | int]) -> None:
        length = self._settings.tracks[track].length
        if at > length:
            message = f'{format_length(at)} is beyond track "{track}", which is {format_length(length)} long'
            self._error(keys, message, 'A distance counts from the "from" end of its track.')

    def _check_role(self, name: str, role: str, keys: Sequence[str], *, at_key: bool = False) -> bool:
        if self._equipment is None or _role_of(self._equipment.get(name)) == role:
            return True
        hint = _HOW_TO_ADD[role]
        fitting = (each for each, equipment in self._equipment.items() if _role_of(equipment) == role)
        if guess := self._mistakes.nearest(name, fitting):
            hint = f'Did you mean "{guess}"? {hint}'
        self._error(keys, f'the station has no {role.replace("_", " ")} "{name}"', hint, at_key=at_key)
        return False


def _role_of(equipment: Equipment | None) -> str | None:
    if equipment is None:
        return None
    if actions := equipment.type.axle_actions.get("reference"):
        return "section" if actions.on_exit else "detection_point"
    return equipment.type.track_role


def _check_aspects(railway: Railway, nodes: Sequence[YamlNode], equipment: Mapping[str, Equipment]) -> None:
    for route, node in zip(railway.routes, nodes, strict=False):
        if route.aspect is None or route.entry not in railway.settings.signals:
            continue
        kind, settings = equipment[route.entry]
        assert issubclass(kind, Kind)
        usable = [name for name, aspect in kind.signal_aspects(settings).items() if aspect.meaning != "stop"]
        node.at("aspect").choose(usable, f"proceed aspect of {route.entry} called", exact=True)
