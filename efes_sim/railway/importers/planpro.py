"""Reads the track of a PlanPro file, and the objects on it. planpro_routes.py reads its routes."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from efes_sim.railway.importers.geometry import is_left_of, normalise_shapes
from efes_sim.railway.importers.junctions import fit_coordinates
from efes_sim.railway.importers.plan import (
    Blades,
    Coordinate,
    Detector,
    Diamond,
    End,
    Function,
    Interval,
    LevelCrossing,
    Origin,
    Place,
    Plan,
    Point,
    Section,
    Signal,
    Terminal,
    Track,
)
from efes_sim.railway.importers.planpro_records import Record, Records
from efes_sim.railway.importers.zones import add_sections_of_zones
from efes_sim.railway.units import METRE

SIDES = {"links": "left", "rechts": "right"}

_LEGS = {"Spitze": "toe", "Links": "left", "Rechts": "right"}
# By Signal_Art: its function, and whether it can also allow a shunting move.
_SIGNALS: Mapping[str, tuple[Function, bool]] = {
    "Hauptsignal": ("main", False),
    "Zugdeckungssignal": ("main", False),
    "Mehrabschnittssignal": ("main", False),
    "Hauptsperrsignal": ("main", True),
    "Mehrabschnittssperrsignal": ("main", True),
    "Vorsignal": ("distant", False),
    "Vorsignalwiederholer": ("distant", False),
    "Sperrsignal": ("shunt", True),
}
# Lengths are rounded, so a pair of blades may be given a little beside its node.
_AT_NODE = METRE // 2


class PlanProTrack:
    """Fills the plan. It keeps what it has made by the keys of the file, which the routes refer to."""

    def __init__(self, plan: Plan, records: Records) -> None:
        self.plan = plan
        self.records = records
        self.tracks: dict[str, Track] = {}
        self.points: dict[str, Point] = {}
        self.signals: dict[str, Signal] = {}
        self.sections: dict[str, Section] = {}
        """By Gleis_Abschnitt, and by FMA_Anlage."""

    def read(self, namespace: str) -> None:
        version = re.search(r"/(\d[\d.]{0,20})$", namespace)
        self.plan.format = f"PlanPro {version[1]}" if version else "PlanPro"
        if version and not version[1].startswith(("1.9.", "1.10.")):
            self.plan.assumptions.append(f"PlanPro {version[1]} is read as if it were 1.9 or 1.10")
        nodes = self._read_edges()
        self._read_shapes()
        self._join(nodes, self._read_components())
        self._read_buffer_stops()
        self.plan.open_free_ends()
        self._name_tracks()
        self._read_signals()
        self._read_sections()
        self._read_level_crossings()

    def places(self, record: Record) -> list[tuple[Place, bool | None]]:
        """Each comes with whether the object works forward. That is None if it has no single direction."""
        if not record.rows:
            record.origin.refuse("has no place on a track (Punkt_Objekt_TOP_Kante)")
        return [
            (
                Place(self._track(record, row), record.origin.distance("Abstand", row.get("Abstand"))),
                {"in": True, "gegen": False}.get(row.get("Wirkrichtung", "")),
            )
            for row in record.rows
        ]

    def area(self, record: Record) -> list[Interval]:
        fields = "Begrenzung_A", "Begrenzung_B"
        return [
            Interval(self._track(record, row), *sorted(record.origin.distance(f, row.get(f)) for f in fields))
            for row in record.rows
        ]

    def _track(self, record: Record, row: Mapping[str, str]) -> Track:
        return self.tracks[self.records.named_by(record, "TOP_Kante", row.get("ID_TOP_Kante", "")).key]

    def _read_edges(self) -> Mapping[str, Sequence[tuple[End, str]]]:
        """Return the ends at each node, with the leg that each is."""
        nodes = defaultdict(list)
        for edge in self.records("TOP_Kante"):
            length = edge.origin.distance("TOP_Laenge", edge["TOP_Laenge"] or None)
            track = self.tracks[edge.key] = self.plan.add_track("", edge.origin, length)
            for end, side in zip(track.ends, "AB", strict=True):
                node = edge.reference(f"ID_TOP_Knoten_{side}") or edge.origin.refuse(f"has no node {side}")
                nodes[node].append((end, _LEGS.get(edge[f"TOP_Anschluss_{side}"], "")))
        return nodes

    def _read_shapes(self) -> None:
        records = self.records

        def system_of(point: Record) -> str:
            return point["GEO_Koordinatensystem"] or point["GEO_KoordinatenSystem_LSys"]

        # A node may have a place in each of several systems, which must not be mixed.
        systems = Counter(map(system_of, records("GEO_Punkt")))
        usual = max(systems, key=systems.__getitem__, default="")
        coordinates: dict[str, Coordinate] = {
            point.reference("ID_GEO_Knoten"): point.origin.coordinate(point["GK_X"], point["GK_Y"])
            for point in records("GEO_Punkt")
            if system_of(point) == usual and point["GK_X"] and point["GK_Y"]
        }
        pieces = records.grouped("GEO_Kante", "ID_GEO_Art")
        for edge in records("TOP_Kante"):
            nodes = [records.find("TOP_Knoten", edge[f"ID_TOP_Knoten_{side}"]) for side in "AB"]
            first, last = (node.reference("ID_GEO_Knoten") if node else "" for node in nodes)
            if first in coordinates and last in coordinates:
                chain = _chain(first, last, pieces.get(edge.key, ()))
                self.tracks[edge.key].shape = [coordinates[each] for each in chain if each in coordinates]
        normalise_shapes(self.plan)

    def _read_components(self) -> Mapping[End, Record]:
        """Add the derailers and diamonds. Return the elements of points, by the ends of their legs."""
        plan, elements = self.plan, dict[End, Record]()
        diamonds: set[frozenset[Place]] = set()
        for component in self.records("W_Kr_Gsp_Komponente"):
            element = self.records.named_by(component, "W_Kr_Gsp_Element", component["ID_W_Kr_Gsp_Element"])
            places = [place for place, _ in self.places(component)]
            if "Entgleisungsschuh" in component:
                if _is_driven(element):
                    plan.add_derailer(element.label, component.origin, places[0], self._point(element))
            elif "Kreuzung" in component:
                if len(set(places)) == 2 and frozenset(places) not in diamonds:
                    diamonds.add(frozenset(places))
                    plan.add(Diamond(element.label, component.origin, places))
            else:
                for track, at in places:
                    near = [end for end in track.ends if abs(end.at - at) <= _AT_NODE]
                    elements.update({min(near, key=lambda end: abs(end.at - at)): element} if near else {})
        return elements

    def _point(self, element: Record) -> Point:
        if element.key not in self.points:
            point = self.points[element.key] = self.plan.add(Point(element.label, element.origin))
            point.position = SIDES.get(element["Weiche_Vorzugslage"])
            how = element["W_Kr_Gsp_Stellart"]
            if how.startswith("stillgelegt"):
                point.worked, point.position = "fixed", SIDES.get(how.rpartition("_")[2], point.position)
            elif not _is_driven(element):
                point.worked = "by_hand"
                point.assume(f"it is hand-worked, and no element, since it is {how}")
        return self.points[element.key]

    def _join(self, nodes: Mapping[str, Sequence[tuple[End, str]]], elements: Mapping[End, Record]) -> None:
        plan = self.plan
        for key, ends in nodes.items():
            node = self.records.find("TOP_Knoten", key)
            origin = node.origin if node else Origin("TOP_Knoten", key)
            legs = {leg: end for end, leg in ends}
            if len(ends) == 3 and legs.keys() == {"toe", "left", "right"}:
                element = (
                    elements.get(legs["left"]) or elements.get(legs["right"]) or elements.get(legs["toe"])
                )
                point = self._point(element) if element else plan.add(Point("", origin))
                plan.add_blades(point, legs["toe"], legs["left"], legs["right"])
            elif len(ends) > 2:
                origin.refuse(f"joins {len(ends)} edges, but not as one Spitze, one Links and one Rechts")
            elif len(ends) == 2:
                if legs.keys() != {"left", "right"}:
                    plan.add_joint("", origin, ends[0][0], ends[1][0])
                if "" not in legs:
                    plan.leave_out("a point of which only two legs are in the file", origin.id)
        for element in self.records("W_Kr_Gsp_Element"):
            if element.key not in self.points:
                reason = "an element that drives no blades and no derailer, or a hand-worked derailer"
                plan.leave_out(reason, element.label or element.origin.id)
        fit_coordinates(
            plan, (is_left_of(each.legs["left"], each.legs["right"]) for each in plan.all(Blades))
        )

    def _read_buffer_stops(self) -> None:
        for record in self.records("Gleis_Abschluss"):
            self.plan.add_terminal(Terminal("", record.origin, is_buffer=True), *self.places(record)[0])

    def _name_tracks(self) -> None:
        """The file names neither edges nor ends. An edge is named after what is at its ends."""
        self.plan.label_the_unnamed()
        self.plan.assumptions.append(
            "the file does not name tracks and their ends, so those names are made up"
        )
        for track in self.tracks.values():
            ends = (self.plan.at_end[end][0] for end in track.ends)
            track.label = "-".join(
                each.point.label if isinstance(each, Blades) else each.label for each in ends
            )

    def _read_signals(self) -> None:
        plan = self.plan
        ways = self.records.grouped("Fstr_Fahrweg", "ID_Start")
        for record in self.records("Signal"):
            name = record.label or record.origin.id
            if "Signal_Real" in record and "Signal_Real_Aktiv" not in record:
                if record.key not in ways:
                    plan.leave_out("a signal that is a board", name)
                    continue
            elif "Signal_Real" in record and record["Signal_Art"] not in _SIGNALS:
                plan.leave_out("a signal that is an indicator, which trains do not obey", name)
                continue
            is_lit = "Signal_Real_Aktiv" in record
            function, can_shunt = _SIGNALS[record["Signal_Art"]] if is_lit else ("marker", False)
            places = self.places(record)
            starts = {
                Place(track, at)
                for way in (ways.get(record.key, ()) if len(places) > 1 else ())
                for track, *borders in self.area(way)
                for at in borders
            }
            place, forward = next((each for each in places if each[0] in starts), places[0])
            signal = Signal(record.label, record.origin, place, forward is not False, function, can_shunt)
            if len(places) > 1:
                which = "the one at which its routes start" if place in starts else "the first"
                signal.assume(f"the file gives it {len(places)} places, and it stands at {which}")
            if forward is None:
                signal.assume("the file gives it no single direction, so it faces forward")
            self.signals[record.key] = plan.add_signal(signal)

    def _read_sections(self) -> None:
        plan, records = self.plan, self.records
        for record in records("FMA_Komponente"):
            place = self.places(record)[0][0]
            plan.add(Detector(record.label, record.origin, place, bool(record["FMA_Komponente_Art"])))
        systems = records.grouped("FMA_Anlage", "ID_Gleis_Abschnitt")
        for key, (first, *_) in systems.items():
            records.named_by(first, "Gleis_Abschnitt", key)
        for record in records("Gleis_Abschnitt"):
            own, area = systems.get(record.key, ()), self.area(record)
            if not own or not area:
                what = "train detection (FMA_Anlage)" if area else "area"
                plan.leave_out(f"a Gleis_Abschnitt without {what}", record.label or record.origin.id)
                continue
            is_track_circuit = all("gleisstromkreis" in each["FMA_Art"].casefold() for each in own)
            section = plan.add(Section(record.label, record.origin, area, is_track_circuit))
            if len(own) > 1:
                section.assume(f"its {len(own)} FMA_Anlage report as one section")
            self.sections |= dict.fromkeys((record.key, *(each.key for each in own)), section)
        if not self.sections:
            add_sections_of_zones(plan)

    def _read_level_crossings(self) -> None:
        roads = self.records.grouped("BUE_Gleisbezogener_Gefahrraum", "ID_BUE_Anlage")
        for record in self.records("BUE_Anlage"):
            if not record["ID_BUE_Schnittstelle"]:
                reason = "a level crossing that the interlocking does not work (no BUE_Schnittstelle)"
                self.plan.leave_out(reason, record.label or record.origin.id)
                continue
            widths = [each for road in roads.get(record.key, ()) for each in self.area(road)]
            middles = {track: Place(track, (low + high) // 2) for track, low, high in widths}
            places = list(middles.values()) or [place for place, _ in self.places(record)]
            self.plan.add(LevelCrossing(record.label, record.origin, places))


def _is_driven(element: Record) -> bool:
    return element["W_Kr_Gsp_Stellart"] in ("", "elektrisch_ferngestellt")


def _chain(first: str, last: str, pieces: Sequence[Record]) -> list[str]:
    """Return the GEO_Knoten of an edge from A to B. If its pieces do not join up, return only those two."""
    neighbours = defaultdict(list)
    for piece in pieces:
        one, other = piece.reference("ID_GEO_Knoten_A"), piece.reference("ID_GEO_Knoten_B")
        neighbours[one].append(other)
        neighbours[other].append(one)
    chain = {first: None}
    node: str | None = first
    while node is not None and node != last:
        if node := next((each for each in neighbours[node] if each not in chain), None):
            chain[node] = None
    return list(chain) if node else [first, last]
