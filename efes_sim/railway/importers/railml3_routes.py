"""Reads the interlocking part of a railML 3 file: sections, routes, overlaps and flank protection."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from efes_sim.base.files import parse_duration
from efes_sim.railway.importers.plan import (
    DERAILS_IN,
    PASSABLE_IN,
    DeclaredRoute,
    Detector,
    Item,
    Needs,
    Place,
    Point,
    Section,
    Signal,
    Terminal,
)
from efes_sim.railway.importers.railml import labels_of
from efes_sim.railway.importers.railml3 import Railml3Track
from efes_sim.railway.importers.railml3_records import Record
from efes_sim.railway.importers.source import is_true
from efes_sim.railway.importers.zones import Zone, add_sections_of_zones, cut_into_zones

_POSITIONS = {
    "left": "left",
    "right": "right",
    "derailingPosition": DERAILS_IN,
    "passablePosition": PASSABLE_IN,
}
# A section may have detectors inside it that it does not name. Many of them would rather be a missing border.
_MOST_ZONES = 8


class Railml3Routes:
    def __init__(self, track: Railml3Track) -> None:
        self._track = track
        self._plan, self._records = track.plan, track.records
        self._sections: dict[str, Section] = {}
        self._zones_at: defaultdict[Item, list[Zone]] = defaultdict(list)
        self._ends = {what: end for end, (what, _) in track.plan.at_end.items() if isinstance(what, Terminal)}

    def read(self) -> None:
        self._read_sections()
        routes = list(self._records("route"))
        overlaps: defaultdict[str, list[str]] = defaultdict(list)
        for overlap in self._records("overlap"):
            for name in overlap.references("activeForApproachRoute"):
                overlaps[name].append(overlap["id"])
        for record, label in zip(routes, labels_of(routes), strict=True):
            self._read_route(
                record, label, record.references("routeExit", "hasOverlap") or overlaps[record["id"]]
            )

    # Sections

    def _read_sections(self) -> None:
        plan, records = self._plan, list(self._records("tvdSection"))
        if not records:
            add_sections_of_zones(plan)
            return
        for zone in cut_into_zones(plan):
            for border in dict.fromkeys(zone.borders):
                self._zones_at[border].append(zone)
        borders = {record: self._borders_of(record) for record in records}
        # A section that names all its borders takes its zone, before one with missing borders can.
        taken = {
            zone
            for named in borders.values()
            for zone in self._touching(named)
            if set(zone.borders) == set(named)
        }
        first_on: dict[frozenset[Zone], Record] = {}
        for record, label in zip(records, labels_of(records), strict=True):
            named = borders[record]
            zones = self._zones_within(named, taken)
            if not zones:
                plan.leave_out("a tvdSection whose borders do not enclose a piece of track", label)
                continue
            taken.update(zones)
            twin = first_on.setdefault(frozenset(zones), record)
            intervals = [interval for zone in zones for interval in zone.intervals]
            section = Section(label, record.origin, intervals, record["technology"] == "trackCircuit")
            self._sections[record["id"]] = plan.add(section)
            if twin is not record:
                section.assume(f"it covers the same track as {twin['id']}, since their borders say so")
            detectors = [each for zone in zones for each in zone.borders if isinstance(each, Detector)]
            if unnamed := [
                each.label for each in detectors if each not in named and detectors.count(each) == 1
            ]:
                section.assume(f"it ends at {', '.join(unnamed)}, which it does not name as a border")

    def _borders_of(self, record: Record) -> list[Item]:
        tags = "hasDemarcatingTraindetector", "hasDemarcatingBufferstop"
        found = (self._object(record, name) for tag in tags for name in record.references(tag))
        return list(dict.fromkeys(filter(None, found)))

    def _touching(self, borders: Sequence[Item]) -> list[Zone]:
        return self._zones_at[borders[0]] if borders else []

    def _zones_within(self, borders: Sequence[Item], taken: set[Zone]) -> list[Zone]:
        """Return the zones that these borders enclose."""
        named = set(borders)

        def misfit(zone: Zone) -> tuple[int, bool]:
            return sum(isinstance(each, Detector) for each in set(zone.borders) - named), zone in taken

        if fitting := [zone for zone in self._touching(borders) if named <= set(zone.borders)]:
            return [min(fitting, key=misfit)]
        for first in self._touching(borders):
            zones = [first]
            for zone in zones:
                inner = (each for each in zone.borders if each not in named and len(zones) <= _MOST_ZONES)
                zones += dict.fromkeys(
                    other for each in inner for other in self._zones_at[each] if other not in zones
                )
            if len(zones) <= _MOST_ZONES and named <= {each for zone in zones for each in zone.borders}:
                return zones
        return []

    # Routes

    def _read_route(self, record: Record, label: str, overlaps: Sequence[str]) -> None:
        plan, records = self._plan, self._records
        entry, exit = self._route_end(record, "routeEntry"), self._route_end(record, "routeExit")
        if isinstance(entry, Terminal):
            end = self._ends[entry]
            entry = plan.marker_at(f"{entry.label}_start", Place(end.track, end.at), not end.is_last)
        if entry is None or exit is None:
            plan.leave_out("a route that starts or ends at something other than a signal or an end", label)
            return
        kinds = (records.find("hasRouteType", name) for name in record.references("handlesRouteType"))
        types = {kind["genericRouteType"] for kind in kinds if kind}
        is_shunt = types == {"shunting"} or entry.function == "shunt"
        route = plan.add(DeclaredRoute(label, record.origin, entry, exit, is_shunt))
        route.points = self._positions(
            record, [*record.all("facingSwitchInPosition"), *record.all("trailingSwitchInPosition")]
        )
        route.sections = self._named_sections(route, record, record.references("hasTvdSection"))
        route.non_replacing = self._named_sections(
            route, record, record.references("routeEntry", "nonReplacement")
        )
        if overlaps:
            route.overlap = self._overlap(route, records.named_by(record, "overlap", overlaps[0]))
        if len(overlaps) > 1:
            route.assume(f"it has the first of its {len(overlaps)} overlaps")
        for name in record.references("additionalRelation"):
            self._add_flank(route, records.named_by(record, "routeRelation", name))

    def _route_end(self, record: Record, tag: str) -> Signal | Terminal | None:
        name = record.reference(tag, "refersTo") or record.origin.refuse(f"has no {tag}")
        found = self._object(record, name)
        return found if isinstance(found, Signal | Terminal) else None

    def _object(self, record: Record, name: str) -> Item | None:
        """Return the signal, end or detector that a record names. None if it was left out."""
        self._records.named_by(
            record, "signalIL or signalIS or bufferStop or border or trainDetectionElement", name
        )
        return self._track.signals.get(name) or self._track.borders.get(name)

    def _positions(self, record: Record, states: Iterable[Record]) -> dict[Point, str]:
        """The position of a slip is passed over, since tools do not agree on it. The walk then settles it."""
        positions = {}
        for state in states:
            name = state.reference("refersToSwitch") or state.reference("refersToDerailer")
            self._records.named_by(record, "switchIL or switchIS or derailerIL or derailerIS", name)
            point = self._track.points.get(name)
            if point and state["inPosition"] in _POSITIONS:
                positions[point] = _POSITIONS[state["inPosition"]]
        return positions

    def _named_sections(self, route: DeclaredRoute, record: Record, names: Sequence[str]) -> list[Section]:
        known: Mapping[str, Section] = self._sections
        if not all(self._records.named_by(record, "tvdSection", name)["id"] in known for name in names):
            route.assume("a section that it names is left out")
        return list(dict.fromkeys(known[name] for name in names if name in known))

    def _overlap(self, route: DeclaredRoute, record: Record) -> Needs:
        overlap = Needs(
            self._positions(record, record.all("requiresSwitchInPosition", "relatedSwitchAndPosition")),
            self._named_sections(route, record, record.references("hasTvdSection")),
        )
        if record["length"] and not overlap.sections:
            overlap.length = max(0, record.origin.distance("length", record["length"]))
        elif not overlap.sections:
            overlap.length = self._length_to_limit(route, overlap, record.references("isLimitedBy"))
        if not overlap.sections and not overlap.length:
            route.assume(
                f"the file does not show where its overlap {record['id']} ends, so that has no sections"
            )
        if timer := record.first("overlapRelease", "overlapReleaseTimer"):
            with suppress(ValueError):
                overlap.release_time = parse_duration(timer["timerValue"])
            if not overlap.release_time:
                route.assume("the release time of its overlap cannot be read, so the usual one holds")
        return overlap

    def _length_to_limit(self, route: DeclaredRoute, overlap: Needs, limits: Sequence[str]) -> int | None:
        """Return how far beyond the exit the first of these objects lies."""
        if not isinstance(route.exit, Signal):
            return None
        items = (self._track.signals.get(name) or self._track.borders.get(name) for name in limits)
        places = [self._place_of(item) for item in items if isinstance(item, Signal | Detector | Terminal)]
        way = self._plan.follow(
            route.exit.place, route.exit.forward, lambda blades: overlap.points.get(blades.point)
        )
        length = 0
        for passage in way:
            if reached := [each for each in map(passage.distance_to, places) if each is not None]:
                return length + min(reached)
            length += abs(passage.end - passage.start)
        return None

    def _place_of(self, item: Signal | Detector | Terminal) -> Place:
        return (
            Place(self._ends[item].track, self._ends[item].at) if isinstance(item, Terminal) else item.place
        )

    def _add_flank(self, route: DeclaredRoute, relation: Record) -> None:
        flank = route.flank

        def required(tag: str, state: str) -> list[Record]:
            return [
                each
                for need in relation.all(tag)
                if not is_true(need["isNegated"])
                for each in need.all(state)
            ]

        states = [
            *required("requiredSwitchPosition", "relatedSwitchAndPosition"),
            *required("requiredDerailerPosition", "relatedDerailerAndPosition"),
        ]
        points = self._positions(relation, states)
        vacant = [
            each
            for each in required("requiredSectionState", "relatedSectionAndVacancy")
            if each["inState"] == "vacant"
        ]
        aspects = [
            each
            for each in required("requiredSignalAspect", "relatedSignalAndAspect")
            if self._means_stop(each)
        ]
        signals = [self._track.signals.get(each.reference("refersToSignal")) for each in aspects]
        lit = [signal for signal in signals if signal and signal.function != "marker"]
        flank.points |= points
        flank.sections += self._named_sections(
            route, relation, [each.reference("refersToSection") for each in vacant]
        )
        flank.signals += lit
        if len(points) + len(vacant) + len(lit) < relation.count_of("required"):
            route.assume(f"a condition in {relation['id']} is ignored, since it is no flank protection")

    def _means_stop(self, state: Record) -> bool:
        aspect = self._records.find("hasAspect", state.reference("showsAspect"))
        return aspect is not None and aspect["genericAspect"] == "closed"
