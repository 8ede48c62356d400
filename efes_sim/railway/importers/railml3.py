"""Reads the track of a railML 3 file, and the objects on it. railml3_routes.py reads sections and routes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from efes_sim.railway.importers.geometry import length_of
from efes_sim.railway.importers.junctions import Junction, Way, build_junctions
from efes_sim.railway.importers.plan import (
    Detector,
    Diamond,
    End,
    Function,
    Item,
    LevelCrossing,
    Origin,
    Place,
    Plan,
    Point,
    Signal,
    Terminal,
    Track,
    UnreadableError,
)
from efes_sim.railway.importers.railml import labels_of
from efes_sim.railway.importers.railml3_records import Record, Records
from efes_sim.railway.importers.source import is_true
from efes_sim.railway.importers.zones import Groups
from efes_sim.railway.layout import POSITIONS
from efes_sim.railway.units import LONGEST_LENGTH, METRE, format_length

_UNKNOWN_LENGTH = 100 * METRE
_FUNCTIONS: Mapping[str, Function] = {"distant": "distant", "repeater": "distant", "shunting": "shunt"}
_NO_BORDERS = ("clearancePoint", "virtualClearancePoint", "trackCircuit", "axleCountingCircuit")
_BRANCHES = ("leftBranch", "rightBranch", "straightBranch", "turningBranch")


class Railml3Track:
    """Fills the plan. It keeps what it has made by the ids of the file, which the routes refer to."""

    def __init__(self, plan: Plan, records: Records) -> None:
        self.plan = plan
        self.records = records
        self.points: dict[str, Point] = {}
        """By the id in the infrastructure, and by that in the interlocking. A slip has none here."""
        self.signals: dict[str, Signal] = {}
        """Likewise."""
        self.borders: dict[str, Item] = {}
        """The detectors, buffer stops and open ends."""
        self._tracks: dict[str, Track] = {}

    def read(self, version: str) -> None:
        self.plan.format = f"railML {version[:20] or 3}"
        self._read_tracks()
        self._read_junctions()
        self._read_ends()
        self._read_signals()
        self._read_derailers()
        self._read_level_crossings()
        self._read_detectors()

    def _read_tracks(self) -> None:
        records = self.records
        drawn = {each["refersToElement"]: each for each in records("linearElementProjection")}
        for record in records("netElement"):
            levels = records.levels.get(record["id"], {"micro"})
            if record.is_aggregate or levels <= {"macro", "meso"}:
                continue
            origin = record.origin
            spots = [each for mark in _marks(record) for each in mark.all("geometricCoordinate")[:1]]
            if len(spots) < 2 and record["id"] in drawn:
                spots = drawn[record["id"]].all("coordinate")
            shape = [origin.coordinate(each["x"], each["y"]) for each in spots]
            measures = next(iter(_measures(record).values()), ())
            if record["length"]:
                length, source = origin.distance("length", record["length"]), None
            elif len(measures) > 1:
                length, source = abs(measures[-1][1] - measures[0][1]), "it follows from its mileage"
            elif len(shape) > 1:
                length, source = round(length_of(shape) * METRE), "it follows from its coordinates, as metres"
            else:
                length, source = _UNKNOWN_LENGTH, f"it is {format_length(_UNKNOWN_LENGTH)}"
            track = self._tracks[record["id"]] = self.plan.add_track(
                record["id"], origin, min(length, LONGEST_LENGTH)
            )
            track.shape = shape
            if source:
                track.assume(f"the file gives no length, so {source}")
        if not self._tracks:
            hint = "Export the infrastructure with its topology on the level Micro."
            raise UnreadableError(f"this railML file has no tracks (netElement)\n{hint}")

    def _way(self, relation: Record) -> Way | None:
        """Return None for a relation between aggregates."""
        ends = []
        for side in "AB":
            element = self.records.named_by(relation, "netElement", relation.reference(f"element{side}"))
            if track := self._tracks.get(element["id"]):
                position = relation.origin.number(f"positionOn{side}", relation[f"positionOn{side}"] or None)
                ends.append(End(track, position > 0))
        return (ends[0], ends[1]) if len(ends) == 2 else None

    def _read_junctions(self) -> None:
        records, groups = self.records, Groups[End]()
        ways = {relation: way for relation in records("netRelation") if (way := self._way(relation))}
        for way in ways.values():
            groups.join(way)
        devices = [
            each
            for each in (*records("switchIS"), *records("crossing"))
            if self._join_ends_of(each, ways, groups)
        ]
        passable: defaultdict[End, list[Way]] = defaultdict(list)
        for relation, way in ways.items():
            if relation["navigability"].casefold() != "none":
                passable[groups.leader(way[0])].append(way)
            if relation["navigability"].upper() in ("AB", "BA"):
                way[0].track.assume("trains pass a one-way relation at its end in both directions")
        at_place: dict[End, tuple[Record, str]] = {}
        for device, label in zip(devices, labels_of(devices), strict=True):
            ends = [way[0] for way in self._branches(device, ways, *_BRANCHES)] or self._nearest_ends(device)
            if ends and groups.leader(ends[0]) in passable:
                at_place.setdefault(groups.leader(ends[0]), (device, label))
            else:
                self.plan.leave_out("a point or a crossing at which no tracks are joined", label)
        relations = {way: relation for relation, way in ways.items()}
        junctions = {}
        for leader, own in passable.items():
            device, label = at_place.get(leader) or (relations[own[0]], "")
            junctions[device] = self._junction(device, label, own, ways)
        build_junctions(self.plan, list(junctions.values()))
        self.points = {
            each["id"]: made.points[0] for each, made in junctions.items() if len(made.points) == 1
        }
        for logic in records("switchIL"):
            if point := self.points.get(logic.reference("refersTo")):
                if logic.first("relatedMovableElement"):
                    point.assume("it moves by itself, although the file relates it to another element")
                self.points[logic["id"]] = point
                point.position = (
                    logic["preferredPosition"] if logic["preferredPosition"] in POSITIONS else None
                )
                if is_true(logic["isKeyLocked"]):
                    point.worked = "by_hand"
                    point.assume("it is hand-worked, and no element, since it is key-locked")

    def _branches(self, device: Record, ways: Mapping[Record, Way], *tags: str) -> list[Way]:
        named = [each["netRelationRef"] for tag in tags for each in device.all(tag)]
        relations = [self.records.named_by(device, "netRelation", name) for name in named if name]
        if "straightBranch" in tags:  # railML 3.1 has no way to name the two relations of a crossing.
            relations += filter(
                None, (self.records.find("netRelation", name) for name in device.references("external"))
            )
        return [ways[relation] for relation in relations if relation in ways]

    def _join_ends_of(self, device: Record, ways: Mapping[Record, Way], groups: Groups[End]) -> bool:
        """Return False for a crossing in the middle of two tracks, which is complete with that."""
        ends = [end for way in self._branches(device, ways, *_BRANCHES) for end in way]
        groups.join(ends)
        places = [place for place, _ in self._places(device)] if not ends else []
        if device.origin.kind == "crossing" and len(places) == 2 and places[0].track is not places[1].track:
            self.plan.add(Diamond(labels_of([device])[0], device.origin, places))
            return False
        return True

    def _nearest_ends(self, device: Record) -> list[End]:
        return [End(track, 2 * at > track.length) for (track, at), _ in self._places(device)]

    def _junction(self, device: Record, label: str, own: list[Way], ways: Mapping[Record, Way]) -> Junction:
        stated = [way for way in self._branches(device, ways, "leftBranch", "rightBranch") if way in own]
        if len(stated) == len(own) == 2 and set(stated[0]) & set(stated[1]):
            return Junction(label, device.origin, stated)
        straight = [way for way in self._branches(device, ways, "straightBranch") if way in own]
        if len(own) == 3 and not straight:  # The turning way of a single slip touches both others.
            own = sorted(own, key=lambda way: sum(bool(set(way) & set(other)) for other in own))
        elif len(own) == 4 and not straight:
            straight = [own[0], *(way for way in own if not set(way) & set(own[0]))]
        guess = (
            "neither the file nor the coordinates show left and right, so the first relation is the left leg"
        )
        return Junction(label, device.origin, [*straight, *own], guess)

    def _places(self, record: Record) -> list[tuple[Place, bool | None]]:
        """Each comes with whether the object works forward. Places on aggregates are passed over."""
        places = []
        for spot in record.all("spotLocation"):
            element = self.records.named_by(record, "netElement", spot["netElementRef"])
            if track := self._tracks.get(element["id"]):
                forward = {"normal": True, "reverse": False}.get(spot["applicationDirection"])
                places.append((Place(track, _distance(record, spot, element, track)), forward))
        return places

    def _placed(self, objects: Iterable[Record]) -> Iterator[tuple[Record, str, Place, bool | None]]:
        """Yield each object that is on a track, with its label and its first place."""
        objects = list(objects)
        for record, label in zip(objects, labels_of(objects), strict=True):
            if places := self._places(record):
                yield record, label, *places[0]
            else:
                self.plan.leave_out(f"a {record.origin.kind} without a spotLocation on a track", label)

    def _read_ends(self) -> None:
        open_ends = [each for each in self.records("border") if is_true(each["isOpenEnd"])]
        for objects, is_buffer in ((self.records("bufferStop"), True), (open_ends, False)):
            for record, label, place, forward in self._placed(objects):
                terminal = Terminal(label, record.origin, is_buffer)
                if self.plan.add_terminal(terminal, place, forward):
                    self.borders[record["id"]] = terminal
        self.plan.open_free_ends()

    def _logic_by_device(self, kind: str) -> dict[str, Record]:
        """Return the objects of the interlocking, each by the id of its object in the infrastructure."""
        named = ((each, each.reference("refersTo")) for each in self.records(f"{kind}IL"))
        return {self.records.named_by(each, f"{kind}IS", name)["id"]: each for each, name in named}

    def _read_signals(self) -> None:
        logic = self._logic_by_device("signal")
        obeyed = []
        for record in self.records("signalIS"):
            if record["id"] in logic or record.first("isTrainMovementSignal"):
                obeyed.append(record)
            else:
                self.plan.leave_out(
                    "a signal that gives no authority, such as a speed board", labels_of([record])[0]
                )
        for record, label, place, forward in self._placed(obeyed):
            own, kind = logic.get(record["id"]), record.first("isTrainMovementSignal")
            said = (own["function"] if own else "") or (kind["type"] if kind else "")
            function = "marker" if own and is_true(own["isVirtual"]) else _FUNCTIONS.get(said, "main")
            signal = Signal(label, record.origin, place, forward is not False, function)
            if function == "marker":
                signal.assume("it is virtual, so it is a marker, and no light signal")
            elif not said:
                signal.assume("the file gives it no function, so it is a main signal")
            if forward is None:
                signal.assume("the file gives it no single direction, so it faces forward")
            ids = (record["id"], own["id"]) if own else (record["id"],)
            self.signals |= dict.fromkeys(ids, self.plan.add_signal(signal))

    def _read_derailers(self) -> None:
        logic = self._logic_by_device("derailer")
        for record, label, place, _ in self._placed(self.records("derailerIS")):
            own = logic.get(record["id"])
            if own and is_true(own["isKeyLocked"]):
                self.plan.leave_out("a hand-worked derailer", label)
                continue
            ids = (record["id"], own["id"]) if own else (record["id"],)
            self.points |= dict.fromkeys(ids, self.plan.add_derailer(label, record.origin, place))

    def _read_level_crossings(self) -> None:
        """A road over several tracks may have a parent, and a child on each track."""
        roads: dict[Record, list[Place]] = {}
        for record in self.records("levelCrossingIS"):
            parent = (
                self.records.find("levelCrossingIS", record["belongsToParent"])
                if record["belongsToParent"]
                else None
            )
            roads.setdefault(parent or record, []).extend(place for place, _ in self._places(record))
        for (record, places), label in zip(roads.items(), labels_of(list(roads)), strict=True):
            protection = record.first("protection")
            if protection and _is_unprotected(protection):
                self.plan.leave_out("a level crossing without protection", label)
            elif not places:
                self.plan.leave_out("a levelCrossingIS without a spotLocation on a track", label)
            else:
                crossing = self.plan.add(LevelCrossing(label, record.origin, places))
                crossing.assume("the interlocking works this level crossing")

    def _read_detectors(self) -> None:
        named = {
            name
            for each in self.records("tvdSection")
            for name in each.references("hasDemarcatingTraindetector")
        }
        borders = []
        for record in self.records("trainDetectionElement"):
            if record["type"] not in _NO_BORDERS or record["id"] in named:
                borders.append(record)
            else:
                self.plan.leave_out("a trainDetectionElement that is no border of a section", record["id"])
        for record, label, place, _ in self._placed(borders):
            detector = Detector(label, record.origin, place, record["type"] == "insulatedRailJoint")
            self.borders[record["id"]] = self.plan.add(detector)


def _is_unprotected(protection: Record) -> bool:
    if said := protection["hasActiveProtection"]:
        return not is_true(said)
    return {protection[key] for key in ("barriers", "lights", "acoustic")} - {""} == {"none"}


def _marks(element: Record) -> list[Record]:
    """Return the intrinsic coordinates of a netElement, from its start to its end."""
    marks = element.all("associatedPositioningSystem", "intrinsicCoordinate")
    return sorted(
        marks, key=lambda mark: element.origin.number("intrinsicCoord", mark["intrinsicCoord"] or None)
    )


def _measures(element: Record) -> Mapping[str, Sequence[tuple[float, int]]]:
    """Return, by positioning system, the mileages of a netElement, each with its share of the length."""
    found = defaultdict(list)
    for mark in _marks(element):
        for each in mark.all("linearCoordinate"):
            measure = element.origin.distance("measure", each["measure"] or None)
            found[each["positioningSystemRef"]].append((float(mark["intrinsicCoord"]), measure))
    return found


def _distance(record: Record, spot: Record, element: Record, track: Track) -> int:
    origin = record.origin
    if spot["pos"]:
        return origin.distance("pos", spot["pos"])
    if spot["intrinsicCoord"]:
        share = origin.number("intrinsicCoord", spot["intrinsicCoord"])
    else:
        share = _share_by_mileage(origin, spot, element)
    return origin.distance("position", share * track.length / METRE)


def _share_by_mileage(origin: Origin, spot: Record, element: Record) -> float:
    for own in spot.all("linearCoordinate"):
        measure = origin.distance("measure", own["measure"] or None)
        marks = _measures(element).get(own["positioningSystemRef"], ())
        spans = [(one, other) for one, other in pairwise(marks) if one[1] != other[1]]
        around = [(one, other) for one, other in spans if (measure - one[1]) * (measure - other[1]) <= 0]
        for (share, start), (next_share, end) in around or spans:
            return share + (next_share - share) * (measure - start) / (end - start)
    return origin.refuse("has no pos, no intrinsicCoord, and no mileage that its netElement has too")
