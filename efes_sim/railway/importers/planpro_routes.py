"""Reads the routes of a PlanPro file, with their overlaps and flank protection.

PlanPro stores the way of a route as an area, and no positions. They follow from a walk, which starts at the
signal, and at each point takes the leg that is in the area. Flank protection is stored for each position of
each point.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product, takewhile

from efes_protocol.units import SECOND
from efes_sim.railway.importers.plan import (
    DERAILS_IN,
    Blades,
    DeclaredRoute,
    Interval,
    Needs,
    Passage,
    Place,
    Point,
    Section,
    Signal,
    Track,
)
from efes_sim.railway.importers.planpro import SIDES, PlanProTrack
from efes_sim.railway.importers.planpro_records import Record
from efes_sim.railway.layout import POSITIONS
from efes_sim.railway.units import METRE

# The ends of areas and the places of signals are rounded apart from each other.
_ROUNDING = METRE // 10
_TOLERANCE = METRE
_LONGEST_RELEASE = 86_400


class PlanProRoutes:
    def __init__(self, track: PlanProTrack) -> None:
        self._track = track
        self._plan, self._records = plan, records = track.plan, track.records
        self._keys = {point: key for key, point in track.points.items()}
        self._sections: defaultdict[Track, list[tuple[Interval, Section]]] = defaultdict(list)
        for section in plan.all(Section):
            for interval in section.intervals:
                self._sections[interval.track].append((interval, section))
        self._not_replacing = records.grouped("Fstr_Nichthaltfall", "ID_Fstr_Fahrweg")
        self._overlap_points = records.grouped("Fstr_DWeg_W_Kr", "ID_Fstr_DWeg")
        self._protections = records.grouped("Fla_Schutz", "ID_Anforderer_Element")
        self._flank_sections = records.grouped("Fla_Freimelde_Zuordnung", "ID_Fla_Schutz")
        self._substitutes = records.grouped("Fla_Zwieschutz", "ID_W_Element")
        self._used: set[Record] = set()
        self._walk = cache(self._way_through)

    def read(self) -> None:
        for record in self._records("Fstr_Zug_Rangier"):
            self._read_route(record)
        for record in self._records("Fla_Schutz"):
            if record not in self._used:
                self._plan.leave_out("a Fla_Schutz that no point of a train route asks for", record.origin.id)
        routes = self._plan.all(DeclaredRoute)
        if self._protections and any(route.overlap for route in routes):
            self._plan.assumptions.append("only the points on the path of a train route get flank protection")
        for key, (first, *_) in self._substitutes.items():
            if point := self._track.points.get(key):
                point.assume(
                    "two routes that need it in different positions conflict, despite Fla_Zwieschutz"
                )
            else:
                self._plan.leave_out("a Fla_Zwieschutz without its point", first.origin.id)

    def _read_route(self, record: Record) -> None:
        plan, records = self._plan, self._records
        way = records.named_by(record, "Fstr_Fahrweg", record["ID_Fstr_Fahrweg"])
        start = records.named_by(way, "Signal", way["ID_Start"])
        goal = records.named_by(way, "Signal", way["ID_Ziel"])
        label = record["Fstr_Bedienstring"]
        entry = self._track.signals.get(start.key)
        if entry is None or entry.function == "distant":
            plan.leave_out("a route that starts at no main or shunt signal", label or record.origin.id)
            return
        found = self._way_to(goal, self._walk(way, entry.place, entry.forward))
        if found is None:
            reason = "a route whose area does not lead from its start to its end"
            plan.leave_out(reason, label or record.origin.id)
            return
        exit, passages = found
        kind = record["Fstr_Art"]
        is_shunt = kind.startswith("R") if kind else "Fstr_Rangier" in record or "Fstr_Rangier_Art" in record
        route = plan.add(DeclaredRoute(label, record.origin, entry, exit, is_shunt, _positions(passages)))
        if abs(sum(abs(each.end - each.start) for each in passages) - self._length_of(way)) > _TOLERANCE:
            route.assume("its area does not fit its start and its end, so it runs from the one to the other")
        route.non_replacing = self._named_sections(
            route, [each.reference("ID_FMA_Anlage") for each in self._not_replacing.get(way.key, ())]
        )
        if record["ID_Fstr_DWeg"]:
            self._read_overlap(route, records.named_by(record, "Fstr_DWeg", record["ID_Fstr_DWeg"]))
        if not is_shunt:
            self._read_flank(route)

    def _way_through(self, way: Record, start: Place, forward: bool) -> Sequence[Passage]:
        """Return the way from a place over the edges of a Fstr_Fahrweg, each to its very end."""
        edges = {interval.track for interval in self._track.area(way) if interval.low < interval.high}

        def choose(blades: Blades) -> str | None:
            legs = sorted(POSITIONS, key=lambda side: blades.legs[side].track not in edges)
            return next((side for side in legs if is_part(blades.legs[side].track)), None)

        def is_part(track: Track) -> bool:
            return track in edges or track is start.track or not track.length

        return list(takewhile(lambda each: is_part(each.track), self._plan.follow(start, forward, choose)))

    def _way_to(self, goal: Record, passages: Sequence[Passage]) -> tuple[Signal, list[Passage]] | None:
        """Return the exit of a route, and its way up to there."""
        signal = self._track.signals.get(goal.key)
        places = [signal.place] if signal else [place for place, _ in self._track.places(goal)]
        for (index, passage), place in product(enumerate(passages), places):
            distance = passage.distance_to(place)
            if distance is None or index == distance == 0:
                continue
            way = [*passages[:index], passage._replace(end=place.at)]
            if signal and signal.forward == passage.forward and signal.function != "distant":
                return signal, way
            is_behind = signal is not None and signal.forward != passage.forward
            return self._plan.marker_at(goal.label + "_rear" * is_behind, place, passage.forward), way
        return None

    def _length_of(self, way: Record) -> int:
        return sum(high - low for _, low, high in self._track.area(way))

    def _named_sections(self, route: DeclaredRoute, keys: Sequence[str]) -> list[Section]:
        known = self._track.sections
        if not all(key in known for key in keys):
            route.assume("a section that it names is not in the file, and is left out")
        return list(dict.fromkeys(known[key] for key in keys if key in known))

    def _read_overlap(self, route: DeclaredRoute, record: Record) -> None:
        assert isinstance(route.exit, Signal)
        way = self._records.named_by(record, "Fstr_Fahrweg", record["ID_Fstr_Fahrweg"])
        passages = list(_cut(self._walk(way, route.exit.place, route.exit.forward), self._length_of(way)))
        if not any(interval.track is each.track for interval in self._track.area(way) for each in passages):
            route.assume("its overlap does not begin at its exit, so it has none")
            return
        listed = self._overlap_points.get(record.key, ())
        free = {
            each.reference("ID_W_Kr_Gsp_Element") for each in listed if each["Element_Verschluss"] == "false"
        }
        points = {
            point: side for point, side in _positions(passages).items() if self._keys.get(point) not in free
        }
        sections = [*self._sections_on(passages)]
        sections += self._named_sections(route, record.references("ID_FMA_Anlage_Freimeldung"))
        if not sections:
            route.assume("its overlap reaches into no section")
        route.overlap = Needs(points, list(dict.fromkeys(sections)))
        if delay := record["Aufloesung_Verzoegerung"]:
            seconds = record.origin.number("Aufloesung_Verzoegerung", delay)
            route.overlap.release_time = round(min(max(seconds, 1), _LONGEST_RELEASE) * SECOND)

    def _sections_on(self, passages: Sequence[Passage]) -> Iterator[Section]:
        for track, start, end, forward, _ in passages:
            near, far = sorted((start, end))
            on_track = sorted(self._sections[track], key=lambda pair: pair[0].low, reverse=not forward)
            for (_, low, high), section in on_track:
                if min(far, high) - max(near, low) > _TOLERANCE:
                    yield section

    def _read_flank(self, route: DeclaredRoute) -> None:
        locked = {**(route.overlap.points if route.overlap else {}), **route.points}
        pending = [
            protection
            for point, side in route.points.items()
            for protection in self._protections.get(self._keys.get(point, "-"), ())
            if SIDES.get(protection["Fahrt_Ueber"]) == side
        ]
        seen = set(pending)
        for protection in pending:
            for key in self._take(route, protection, locked):
                if (following := self._records.find("Fla_Schutz", key)) is None:
                    route.assume("a part of its flank protection is not in the file, and is left out")
                elif following not in seen:
                    seen.add(following)
                    pending.append(following)

    def _take(self, route: DeclaredRoute, protection: Record, locked: Mapping[Point, str]) -> list[str]:
        """Add one Fla_Schutz to the route. Return the keys of those to which it hands the task on."""
        flank = route.flank
        self._used.add(protection)
        onward = [
            *protection.references("ID_Fla_Weitergabe_L"),
            *protection.references("ID_Fla_Weitergabe_R"),
        ]
        watched = [
            each
            for each in self._flank_sections.get(protection.key, ())
            if each["Fla_Raum_Freimeldung"] != "false"
        ]
        flank.sections += self._named_sections(route, [each.reference("ID_FMA_Anlage") for each in watched])
        signal_key, point_key = (
            protection.reference("ID_Fla_Signal"),
            protection.reference("ID_Fla_W_Gsp_Element"),
        )
        signal, point = self._track.signals.get(signal_key), self._track.points.get(point_key)
        if signal and signal.function != "marker":
            flank.signals.append(signal)
        elif point and point.worked == "by_interlocking":
            # A derailer protects when it is on the rail, and the file gives no position for that.
            side = SIDES.get(protection["Fla_W_Lage"]) or DERAILS_IN
            if locked.get(point, flank.points.get(point, side)) == side:
                flank.points[point] = side
            else:
                route.assume(
                    f"{point.label} cannot protect its flank, since the route needs the other position"
                )
                field = "ID_Fla_Schutz_L" if side == "left" else "ID_Fla_Schutz_R"
                onward += [
                    key for each in self._substitutes.get(point_key, ()) for key in each.references(field)
                ]
        elif signal_key or point_key:
            route.assume("a part of its flank protection is no element, and is left out")
        return onward


def _cut(passages: Sequence[Passage], length: int) -> Iterator[Passage]:
    """Yield the first part of a way."""
    for passage in passages:
        run = min(length, abs(passage.end - passage.start))
        yield passage._replace(end=passage.start + (run if passage.forward else -run))
        length -= run
        if length <= _ROUNDING:
            return


def _positions(passages: Sequence[Passage]) -> dict[Point, str]:
    return dict(passage.point for passage in passages if passage.point)
