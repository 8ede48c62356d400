"""From a plan to the data of a station file. The code that reads a layout checks it, and walks its routes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from efes_protocol.units import SECOND
from efes_sim.base.files import InputError, YamlNode, format_duration, from_data
from efes_sim.railway.importers.geometry import simplified
from efes_sim.railway.importers.names import Namer
from efes_sim.railway.importers.plan import (
    DERAILS_IN,
    SPLIT_IT,
    Blades,
    DeclaredRoute,
    Derailer,
    Diamond,
    End,
    Interval,
    Item,
    Joint,
    LevelCrossing,
    Needs,
    Place,
    Plan,
    Point,
    Section,
    Signal,
    Terminal,
    Track,
    UnreadableError,
)
from efes_sim.railway.layout import Layout
from efes_sim.railway.layout_file import Railway, read_railway
from efes_sim.railway.layout_settings import RouteSettings
from efes_sim.railway.route_file import read_routes
from efes_sim.railway.routes import Route
from efes_sim.railway.units import format_length

Data: TypeAlias = dict[str, Any]

INTERLOCKING = "EIL01"
SPEED = "60km/h"
# In a step, these words stand for every element, and for nothing.
_RESERVED = (INTERLOCKING, "all", "none")
_SECTIONS_IN_ELEMENT = 100
# The keys of a route that are dropped in each attempt to walk it, and what the user is then told.
_REPAIRS: Sequence[tuple[Sequence[str], str | None]] = (
    ((), None),
    (("points",), "its points follow from the only way to its exit"),
    (("flank",), "its flank conditions are left out"),
    (("overlap", "flank"), "its overlap and flank conditions are left out"),
)

SHUNT_ASPECTS = {"stop": {"basic_aspect": 0x01}, "shunt": {"basic_aspect": 0x02, "meaning": "shunt"}}
MAIN_AND_SHUNT_ASPECTS = {
    **SHUNT_ASPECTS,
    "proceed": {"basic_aspect": 0x04, "downgrade_to": "caution"},
    "caution": {"basic_aspect": 0x07},
}


class Entry(NamedTuple):
    """One named value of the station file, and the object that it stands for."""

    item: Item
    data: Any


class DetectionSystem(Item):
    noun = "train detection"


class ImportedStation:
    """The entries of the station file, by their key in it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._settle_hand_worked_points()
        self._systems = self._group_sections()
        self._give_names()
        self.layout: dict[str, list[Entry]] = {key: list(entries) for key, entries in self._layout().items()}
        railway = self._check_track()
        self.layout["routes"] = self._routes(railway.layout)
        if plan.all(DeclaredRoute) and not self.layout["routes"]:
            railway = self._check_track(derives=True)
        self.derived_routes = len(railway.routes)
        ends = Counter((data["entry"], data["exit"]) for _, data in self.layout["routes"])
        ends.update((route.entry, route.exit) for route in railway.routes)
        self.has_twin_routes = max(ends.values(), default=0) > 1
        """Whether two routes have the same entry and exit."""
        self.elements = list(self._elements())
        if not self.elements:
            raise UnreadableError("this file has no point, no signal and no track with a length")

    # Completing the plan

    def _settle_hand_worked_points(self) -> None:
        used: defaultdict[Point, Counter[str]] = defaultdict(Counter)
        for route in self.plan.all(DeclaredRoute):
            for point, side in route.points.items():
                used[point][side] += 1
        for point in self.plan.all(Point):
            if point.worked != "by_interlocking" and point.position is None:
                point.position = "left" if used[point]["left"] > used[point]["right"] else "right"
                point.assume(
                    f"it lies {point.position}" + (", as most of its routes need" if used[point] else "")
                )

    def _group_sections(self) -> Mapping[Item, Sequence[Section]]:
        sections = self.plan.all(Section)
        starts = range(0, len(sections), _SECTIONS_IN_ELEMENT)
        return {
            DetectionSystem(f"TDS{number}", sections[start].origin._replace(id="")): sections[
                start : start + _SECTIONS_IN_ELEMENT
            ]
            for number, start in enumerate(starts, 1)
        }

    def _give_names(self) -> None:
        plan = self.plan
        plan.label_the_unnamed()
        points, signals = plan.all(Point), plan.all(Signal)
        namer = Namer(_RESERVED)
        namer.name(
            [
                *(each for each in points if each.worked == "by_interlocking"),
                *(each for each in signals if each.function != "marker"),
                *plan.all(LevelCrossing),
                *plan.all(Section),
                *self._systems,
            ],
            [
                *(each for each in points if each.worked != "by_interlocking"),
                *(each for each in signals if each.function == "marker"),
                *plan.all(Terminal),
            ],
        )
        moved: defaultdict[Point, list[Item]] = defaultdict(list)
        for part in plan.all(Blades):
            moved[part.point].append(part)
        for derailer in plan.all(Derailer):
            moved[derailer.point].append(derailer)
        for point, parts in moved.items():
            for number, each in enumerate(parts, 1):
                each.label = point.name if len(parts) == 1 else f"{point.name}.{number}"
                each.name = point.name if len(parts) == 1 else ""
        namer.name(
            others=[
                *(each for parts in moved.values() if len(parts) > 1 for each in parts),
                *plan.all(Diamond),
            ]
        )
        for route in plan.all(DeclaredRoute):
            route.label = route.label or f"{route.entry.name}-{route.exit.name}"
        for kind in (Track, Joint, DeclaredRoute):
            Namer().name(others=plan.items.get(kind, ()))

    # The elements

    def _elements(self) -> Iterator[Entry]:
        plan = self.plan
        for point in plan.all(Point):
            if point.worked == "by_interlocking":
                yield Entry(point, _without_empty(type="point", position=point.position))
        shunting = {route.entry for route in plan.all(DeclaredRoute) if route.is_shunt}
        with_trains = {route.entry for route in plan.all(DeclaredRoute) if not route.is_shunt}
        for signal in plan.all(Signal):
            if signal.function == "shunt" and signal not in with_trains:
                yield Entry(signal, {"type": "light_signal", "aspects": SHUNT_ASPECTS})
            elif signal.function != "marker":
                can_shunt = signal.can_shunt or signal in shunting or signal.function == "shunt"
                yield Entry(
                    signal, _without_empty(type="light_signal", aspects=can_shunt and MAIN_AND_SHUNT_ASPECTS)
                )
        for crossing in plan.all(LevelCrossing):
            yield Entry(crossing, {"type": "level_crossing"})
        for system, sections in self._systems.items():
            parts = _without_empty(
                sections=[each.name for each in sections if not each.is_track_circuit],
                track_circuits=[each.name for each in sections if each.is_track_circuit],
            )
            yield Entry(system, {"type": "train_detection", "start_vacant": True, **parts})

    # The layout

    def _layout(self) -> Mapping[str, Iterable[Entry]]:
        plan = self.plan
        signals = [Entry(each, _signal(each)) for each in plan.all(Signal)]
        return {
            "tracks": (Entry(each, self._track(each)) for each in plan.all(Track)),
            "points": filter(None, map(_blades, plan.all(Blades))),
            "derailers": (Entry(each, _derailer(each)) for each in plan.all(Derailer)),
            "diamonds": (Entry(each, list(map(_place, each.places))) for each in plan.all(Diamond)),
            "signals": (
                entry
                for entry, each in zip(signals, plan.all(Signal), strict=True)
                if each.function != "marker"
            ),
            "markers": (
                entry
                for entry, each in zip(signals, plan.all(Signal), strict=True)
                if each.function == "marker"
            ),
            "sections": (Entry(each, list(map(_stretch, each.intervals))) for each in plan.all(Section)),
            "level_crossings": (
                Entry(each, list(map(_place, each.places))) for each in plan.all(LevelCrossing)
            ),
        }

    def _track(self, track: Track) -> Data:
        first, last = map(self._end, track.ends)
        data: Data = {"length": format_length(track.length), "from": first, "to": last}
        if track.shape:
            data["coordinates"] = [[round(x, 1), round(y, 1)] for x, y in simplified(track.shape)]
        return data

    def _end(self, end: End) -> Data:
        what, leg = self.plan.at_end[end]
        if isinstance(what, Terminal):
            return {"buffer" if what.is_buffer else "open": what.name}
        return {"point": what.name, "leg": leg} if leg else {"joint": what.name}

    def _check_track(self, *, derives: bool = False) -> Railway:
        data: Data = {
            key: {item.name: value for item, value in entries} for key, entries in self.layout.items()
        }
        data["tracks"] = {name: track | {"coordinates": None} for name, track in data["tracks"].items()}
        data["routes"] = [] if self.plan.all(DeclaredRoute) and not derives else None
        node = from_data(data, "layout")
        railway = read_railway(node, None, reaction_time=SECOND, release_time=SECOND)
        if railway is None:
            raise UnreadableError(f"efes-sim cannot use this track: {_first_mistake(node)}")
        return railway

    def _routes(self, layout: Layout) -> list[Entry]:
        """Return the declared routes, each with all its points and sections.

        A route that does not fit the track is tried again without the parts that may be wrong.
        """
        entries: dict[DeclaredRoute, Entry] = {}
        problems: dict[DeclaredRoute, str] = {}
        pending = self.plan.all(DeclaredRoute)
        for dropped, consequence in _REPAIRS:
            given = [
                {key: value for key, value in _route(each).items() if key not in dropped} for each in pending
            ]
            for route, data, result in zip(pending, given, _walk(layout, pending, given), strict=True):
                if isinstance(result, str):
                    problems.setdefault(route, result)
                    continue
                entries[route] = Entry(route, _completed(data, result))
                if consequence:
                    route.assume(
                        f"{consequence}. {_wrong_positions(route, result) or f'With them, {problems[route]}'}"
                    )
            pending = [each for each in pending if each not in entries]
            if not pending:
                break
        for route in pending:
            self.plan.leave_out("a route that does not fit the track", f"{route.label} ({problems[route]})")
        return [entries[route] for route in self.plan.all(DeclaredRoute) if route in entries]


def _walk(layout: Layout, routes: Sequence[DeclaredRoute], given: Sequence[Data]) -> Iterator[Route | str]:
    """Yield each route as a station file would have it, or else its first mistake."""
    listed = tuple(RouteSettings(name=each.name, **data) for each, data in zip(routes, given, strict=True))
    nodes = [from_data({}, "route") for _ in routes]
    table = read_routes(Layout(layout.settings.model_copy(update={"routes": listed})), nodes)
    problem = ""
    for route, node in zip(routes, nodes, strict=True):
        if route.name in table.by_name:
            yield table.by_name[route.name]
        elif node.failed:
            yield (problem := _first_mistake(node))
        else:  # The search has met its limit at the route before.
            raise UnreadableError(f"efes-sim cannot use these routes: {problem}\n{SPLIT_IT}")


def _wrong_positions(route: DeclaredRoute, walked: Route) -> str:
    wrong = [
        f"{each.name} {side}"
        for each, side in route.points.items()
        if walked.points.get(each.name, side) != side
    ]
    return f"The file has {', '.join(wrong)}, which is wrong" if wrong else ""


def _first_mistake(node: YamlNode) -> str:
    try:
        node.finish()
    except InputError as error:
        return error.problems[0].message
    return ""


def _without_empty(**values: Any) -> Data:
    return {key: value for key, value in values.items() if value}


def _place(place: Place) -> Data:
    return {"track": place.track.name, "at": format_length(place.at)}


def _stretch(interval: Interval) -> Data | str:
    track, low, high = interval
    borders = _without_empty(
        **{"from": low and format_length(low), "to": high < track.length and format_length(high)}
    )
    return {"track": track.name, **borders} if borders else track.name


def _signal(signal: Signal) -> Data:
    function = signal.function in ("distant", "shunt") and signal.function
    return _place(signal.place) | _without_empty(
        facing="forward" if signal.forward else "backward", function=function
    )


def _blades(blades: Blades) -> Entry | None:
    """Return None for the one pair of blades of an element, which needs no entry."""
    point = blades.point
    if point.worked != "by_interlocking":
        return Entry(
            point if blades.name == point.name else blades,
            {"worked": point.worked, "position": point.position},
        )
    return None if blades.name == point.name else Entry(blades, {"element": point.name})


def _derailer(derailer: Derailer) -> Data:
    element = derailer.name != derailer.point.name and derailer.point.name
    return _place(derailer.place) | _without_empty(element=element, derails_in=DERAILS_IN)


def _names(items: Iterable[Item]) -> list[str]:
    return list(dict.fromkeys(item.name for item in items))


def _needs(needs: Needs | None) -> Data:
    if needs is None:
        return {}
    return _without_empty(
        length=needs.length and format_length(needs.length),
        points={
            point.name: side for point, side in needs.points.items() if point.worked == "by_interlocking"
        },
        signals=_names(needs.signals),
        sections=_names(needs.sections),
        release_time=needs.release_time and format_duration(needs.release_time),
    )


def _route(route: DeclaredRoute) -> Data:
    is_usual = route.is_shunt == (route.entry.function == "shunt")
    return _without_empty(
        entry=route.entry.name,
        exit=route.exit.name,
        kind=not is_usual and ("shunt" if route.is_shunt else "train"),
        points={point.name: side for point, side in route.points.items()},
        sections=_names(route.sections),
        non_replacing=_names(route.non_replacing),
        overlap=_needs(route.overlap),
        flank=_needs(route.flank),
    )


def _completed(data: Data, walked: Route) -> Data:
    """Add the points and sections that the walk has found. Declared sections stay, for `check` to compare."""
    on_path = {point.element or point.name: point.position for point in walked.path.points}
    flank = walked.flank
    given = data.get("flank", {})
    return _without_empty(
        **{key: data.get(key) for key in ("entry", "exit", "kind")},
        points=on_path | data.get("points", {}),
        sections=data.get("sections") or list(walked.sections),
        non_replacing=data.get("non_replacing"),
        overlap=data.get("overlap"),
        flank=_without_empty(
            points={name: side for name, side in given.get("points", {}).items() if name not in on_path},
            signals=list(flank.signals),
            sections=[name for name in given.get("sections", ()) if name in flank.sections],
        ),
    )
