"""From a plan to the data of a station file. The code that reads a layout checks it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from efes_protocol.units import SECOND
from efes_sim.base.files import from_data
from efes_sim.railway.importers.entries import Data, Entry, first_mistake, without_empty
from efes_sim.railway.importers.geometry import simplified
from efes_sim.railway.importers.names import give_names
from efes_sim.railway.importers.plan import (
    DERAILS_IN,
    Blades,
    DeclaredRoute,
    Derailer,
    Diamond,
    End,
    Interval,
    Item,
    LevelCrossing,
    Origin,
    Place,
    Plan,
    Point,
    Section,
    Signal,
    Terminal,
    Track,
    UnreadableError,
)
from efes_sim.railway.importers.route_table import route_entries
from efes_sim.railway.layout_file import Railway, read_railway
from efes_sim.railway.units import format_length

INTERLOCKING = "EIL01"
SPEED = "60km/h"
_SECTIONS_IN_ELEMENT = 100
SHUNT_ASPECTS = {"stop": {"basic_aspect": 0x01}, "shunt": {"basic_aspect": 0x02, "meaning": "shunt"}}
MAIN_AND_SHUNT_ASPECTS = {
    **SHUNT_ASPECTS,
    "proceed": {"basic_aspect": 0x04, "downgrade_to": "caution"},
    "caution": {"basic_aspect": 0x07},
}


class DetectionSystem(Item):
    noun = "train detection"


class ImportedStation:
    """The entries of the station file, by their key in it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._settle_hand_worked_points()
        self._systems = self._group_sections()
        give_names(plan, list(self._systems), reserved=[INTERLOCKING])
        self.layout: dict[str, list[Entry]] = {key: list(entries) for key, entries in self._layout().items()}
        railway = self._check_track()
        self.layout["routes"] = route_entries(plan, railway.layout)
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
        groups = (
            sections[start : start + _SECTIONS_IN_ELEMENT]
            for start in range(0, len(sections), _SECTIONS_IN_ELEMENT)
        )
        return {
            DetectionSystem(f"TDS{number}", Origin("element")): each for number, each in enumerate(groups, 1)
        }

    # The elements

    def _elements(self) -> Iterator[Entry]:
        plan = self.plan
        for point in plan.all(Point):
            if point.worked == "by_interlocking":
                yield Entry(point, without_empty(type="point", position=point.position))
        shunting = {route.entry for route in plan.all(DeclaredRoute) if route.is_shunt}
        with_trains = {route.entry for route in plan.all(DeclaredRoute) if not route.is_shunt}
        for signal in plan.all(Signal):
            if signal.function == "shunt" and signal not in with_trains:
                yield Entry(signal, {"type": "light_signal", "aspects": SHUNT_ASPECTS})
            elif signal.function != "marker":
                can_shunt = signal.can_shunt or signal in shunting or signal.function == "shunt"
                yield Entry(
                    signal, without_empty(type="light_signal", aspects=can_shunt and MAIN_AND_SHUNT_ASPECTS)
                )
        for crossing in plan.all(LevelCrossing):
            yield Entry(crossing, {"type": "level_crossing"})
        for system, sections in self._systems.items():
            parts = without_empty(
                sections=[each.name for each in sections if not each.is_track_circuit],
                track_circuits=[each.name for each in sections if each.is_track_circuit],
            )
            yield Entry(system, {"type": "train_detection", "start_vacant": True, **parts})

    # The layout

    def _layout(self) -> Mapping[str, Iterable[Entry]]:
        plan = self.plan
        signals = plan.all(Signal)
        return {
            "tracks": (Entry(each, self._track(each)) for each in plan.all(Track)),
            "points": filter(None, map(_blades, plan.all(Blades))),
            "derailers": (Entry(each, _derailer(each)) for each in plan.all(Derailer)),
            "diamonds": (Entry(each, list(map(_place, each.places))) for each in plan.all(Diamond)),
            "signals": (Entry(each, _signal(each)) for each in signals if each.function != "marker"),
            "markers": (Entry(each, _signal(each)) for each in signals if each.function == "marker"),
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
            raise UnreadableError(f"efes-sim cannot use this track: {first_mistake(node)}")
        return railway


def _place(place: Place) -> Data:
    return {"track": place.track.name, "at": format_length(place.at)}


def _stretch(interval: Interval) -> Data | str:
    track, low, high = interval
    borders = without_empty(
        **{"from": low and format_length(low), "to": high < track.length and format_length(high)}
    )
    return {"track": track.name, **borders} if borders else track.name


def _signal(signal: Signal) -> Data:
    function = signal.function in ("distant", "shunt") and signal.function
    return _place(signal.place) | without_empty(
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
    return _place(derailer.place) | without_empty(element=element, derails_in=DERAILS_IN)
