"""Reads railML 2. Its points lie in the middle of a track, so each track is cut at its points."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from efes_sim.base.files.errors import counted, describe
from efes_sim.railway.importers.geometry import coordinate_at
from efes_sim.railway.importers.junctions import Junction, Way, build_junctions
from efes_sim.railway.importers.plan import (
    Coordinate,
    Detector,
    End,
    Function,
    LevelCrossing,
    Origin,
    Place,
    Plan,
    Signal,
    Terminal,
    Track,
    UnreadableError,
    check_count,
)
from efes_sim.railway.importers.railml import labels_of
from efes_sim.railway.importers.source import Element, XmlFile, child, children, is_true, origin_of
from efes_sim.railway.importers.zones import add_sections_of_zones
from efes_sim.railway.layout import OPPOSITE, POSITIONS

_GROUPS = (
    "infrastructure",
    "tracks",
    "track",
    "trackTopology",
    "connections",
    "trackElements",
    "levelCrossings",
    "ocsElements",
    "signals",
    "trainDetectionElements",
    "derailers",
)
_ENDS = ("trackBegin", "trackEnd")
_JUNCTIONS = ("switch", "crossing")
_DETECTORS = ("trainDetector", "trackCircuitBorder")
_OBJECTS = (*_ENDS, *_JUNCTIONS, *_DETECTORS, "signal", "levelCrossing", "derailer")
_FUNCTIONS: Mapping[str, Function] = {
    "main": "main",
    "combined": "main",
    "distant": "distant",
    "repeater": "distant",
    "shunting": "shunt",
}
_MAIN_FUNCTIONS = ("home", "exit", "blocking", "intermediate")
_BY_STANDARD = (
    "left and right of an incoming point follow the railML standard. --turn-incoming exchanges them"
)


@dataclass(eq=False)
class _Object:
    """An element that has a position on a track, or a connection in such an element."""

    origin: Origin
    attributes: Mapping[str, str]
    coordinate: Coordinate | None = None
    connections: Sequence["_Object"] = ()
    terminal: "_Object | None" = None
    """Its buffer stop or open end."""

    def __getitem__(self, name: str) -> str:
        return self.attributes.get(name, "").strip()

    @property
    def names(self) -> Sequence[str]:
        return self["name"], self["code"]

    @property
    def is_diamond(self) -> bool:
        return self.origin.kind == "crossing" and not self["type"].endswith("SwitchCrossing")

    @property
    def position(self) -> int:
        return self.origin.distance("pos", self.attributes.get("pos"))


@dataclass(eq=False)
class _Track:
    """A track of the file, and the pieces into which it is cut."""

    origin: Origin
    objects: list[_Object] = field(default_factory=list)
    pieces: list[Track] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)

    def of_kind(self, *kinds: str) -> list[_Object]:
        return [each for each in self.objects if each.origin.kind in kinds]

    def place_of(self, item: _Object, forward: bool = True) -> Place:
        """What stands exactly at a point is put before it, for a train of this direction."""
        position = item.position
        index = max(0, (bisect_left if forward else bisect_right)(self.starts, position) - 1)
        return Place(self.pieces[index], position - self.starts[index])


def read_railml2(plan: Plan, file: XmlFile, *, turn_incoming: bool) -> None:
    plan.format = f"railML {file.root.get('version', '2')[:20]}"
    tracks = _read_tracks(plan, file)
    if not tracks:
        raise UnreadableError("this railML file has no tracks\nExport the infrastructure with its topology.")
    _Reader(plan, tracks, turn_incoming).read()


def _read_tracks(plan: Plan, file: XmlFile) -> list[_Track]:
    tracks: list[_Track] = []
    current: Element | None = None
    for element in file.objects(_GROUPS, _OBJECTS):
        parent = next(element.iterancestors("{*}track"), None)
        if parent is None:
            origin_of(element).refuse("is on no track")
        if parent is not current:
            current = parent
            tracks.append(_Track(origin_of(parent)))
            check_count(Track, len(tracks))
        tracks[-1].objects.append(_read_object(plan, element))
    return tracks


def _read_object(plan: Plan, element: Element) -> _Object:
    own = _Object(origin_of(element), dict(element.attrib))
    # A signal stands beside its track, so its coordinates would bend that.
    if own.origin.kind != "signal" and (place := child(element, "geoCoord")) is not None:
        x, y, *_ = *place.get("coord", "").split(), None, None
        try:
            own.coordinate = own.origin.coordinate(x, y)
        except UnreadableError:
            plan.leave_out("a geoCoord that is not two numbers", own.origin.id or str(own.origin))
    own.connections = [
        _Object(origin_of(each), dict(each.attrib)) for each in children(element, "connection")
    ]
    for end in children(element, "bufferStop", "openEnd", "macroscopicNode"):
        own.terminal = _Object(origin_of(end), dict(end.attrib))
    return own


class _Reader:
    def __init__(self, plan: Plan, tracks: Sequence[_Track], turn_incoming: bool) -> None:
        self._plan = plan
        self._tracks = tracks
        self._turn_incoming = turn_incoming
        self._owners = {each: own for track in tracks for own in track.objects for each in own.connections}
        # By connection: the end of a piece that it is, and the connection that it leads to.
        self._ends: dict[_Object, End] = {}
        self._partners: dict[_Object, _Object] = {}
        # By point or crossing: the ends of the pieces before and after it.
        self._through: dict[_Object, Way] = {}
        self._terminals: dict[_Object, End] = {}

    def read(self) -> None:
        plan = self._plan
        for track in self._tracks:
            self._cut(track)
        for (own, end), label in zip(self._terminals.items(), labels_of(list(self._terminals)), strict=True):
            plan.attach(end, plan.add(Terminal(label, own.origin, is_buffer=own.origin.kind == "bufferStop")))
        self._pair_connections()
        junctions, halves = [], set()
        for _, own, label in self._labelled(*_JUNCTIONS):
            if own not in halves:
                junctions.append((self._junction(own, label), own))
                halves.add(self._other_half(own))
        build_junctions(plan, [junction for junction, _ in junctions])
        for junction, own in junctions:
            if own["remoteOperated"] in ("false", "0"):
                for point in junction.points:
                    point.worked = "by_hand"
        plan.open_free_ends()
        self._read_signals()
        self._read_level_crossings()
        for track, own, label in self._labelled("derailer"):
            plan.add_derailer(label, own.origin, track.place_of(own))
        for track, own, label in self._labelled(*_DETECTORS):
            plan.add(
                Detector(label, own.origin, track.place_of(own), own.origin.kind == "trackCircuitBorder")
            )
        add_sections_of_zones(plan)

    def _labelled(self, *kinds: str) -> Iterator[tuple[_Track, _Object, str]]:
        return _with_labels([(track, each) for track in self._tracks for each in track.of_kind(*kinds)])

    def _cut(self, track: _Track) -> None:
        first, last = (
            next(iter(track.of_kind(kind)), None) or track.origin.refuse(f"has no {kind}") for kind in _ENDS
        )
        junctions = sorted(track.of_kind(*_JUNCTIONS), key=lambda each: each.position)
        for each in junctions:
            if not first.position <= each.position <= last.position:
                each.origin.refuse(f"lies beyond the ends of its {track.origin}")
        cuts = [each.position for each in (first, *junctions, last)]
        track.starts = cuts[:-1]
        known = {each.position: each.coordinate for each in track.objects[::-1] if each.coordinate}
        positions = sorted(known)
        shape = [known[position] for position in positions]
        for index, (start, stop) in enumerate(pairwise(cuts)):
            label = f"{track.origin.id}/{index}" if junctions and track.origin.id else track.origin.id
            piece = self._plan.add_track(label, track.origin, stop - start)
            if positions and positions[0] <= start and stop <= positions[-1]:
                inner = positions[bisect_right(positions, start) : bisect_left(positions, stop)]
                piece.shape = [coordinate_at(each, positions, shape) for each in (start, *inner, stop)]
            track.pieces.append(piece)
        for junction, (before, after) in zip(junctions, pairwise(track.pieces), strict=True):
            self._through[junction] = before.ends[1], after.ends[0]
        for own, end in ((first, track.pieces[0].ends[0]), (last, track.pieces[-1].ends[1])):
            if own.connections:
                self._ends[own.connections[0]] = end
            elif own.terminal:
                self._terminals[own.terminal] = end

    def _pair_connections(self) -> None:
        connections = list(self._owners)
        by_id: defaultdict[str, list[_Object]] = defaultdict(list)
        for each in connections:
            by_id[each["id"]].append(each)
        for each in connections:
            others = by_id.get(each["ref"], []) if each["ref"] else []
            if others == [each]:
                each.origin.refuse("leads to itself")
            if len(others) != 1:
                how = "is in the file twice" if len(others) > 1 else "is not in the file"
                each.origin.refuse(f"leads to {describe(each['ref'])}, which {how}")
            other = others[0]
            if (
                self._partners.setdefault(each, other) is not other
                or self._partners.setdefault(other, each) is not each
            ):
                each.origin.refuse(
                    f"leads to {other.origin}, but one of the two is joined to a third connection"
                )
        joined: set[_Object] = set()
        for each, other in self._partners.items():
            if other in joined:
                continue
            joined.add(each)
            if each in self._ends and other in self._ends:
                self._plan.add_joint(each["id"], each.origin, self._ends[each], self._ends[other])
            elif (
                each not in self._ends
                and other not in self._ends
                and not self._other_half(self._owners[each])
            ):
                self._ends[each], self._ends[other] = self._plan.add_track("", each.origin, 0).ends

    def _other_half(self, own: _Object) -> _Object | None:
        """A diamond may be a `crossing` on each of its two tracks. Return the other one."""
        if len(own.connections) != 1:
            return None
        other = self._owners[self._partners[own.connections[0]]]
        is_diamond = all(each.is_diamond and len(each.connections) == 1 for each in (own, other))
        return other if is_diamond else None

    def _branch(self, connection: _Object) -> End:
        return self._ends[self._partners[connection]]

    def _is_incoming(self, own: _Object, connection: _Object) -> bool:
        if connection["orientation"] not in ("incoming", "outgoing"):
            own.origin.refuse('has a connection whose orientation is neither "incoming" nor "outgoing"')
        return connection["orientation"] == "incoming"

    def _junction(self, own: _Object, label: str) -> Junction:
        if other := self._other_half(own):
            return Junction(label, own.origin, [self._through[own], self._through[other]])
        if own.is_diamond and len(own.connections) == 2:
            first, second = map(self._branch, own.connections)
            return Junction(label, own.origin, [self._through[own], (first, second)])
        directions = [self._is_incoming(own, each) for each in own.connections]
        if sorted(directions) == [False, True] and own["type"].endswith("SwitchCrossing"):
            return self._slip(own, label)
        if len(set(directions)) != 1 or own.origin.kind == "crossing":
            own.origin.refuse(
                f"has {counted(len(directions), 'connection')}, which is not right for its type"
            )
        before, after = self._through[own]
        toe, straight = (after, before) if directions[0] else (before, after)
        # The standard looks along the track towards rising positions, also at an incoming point.
        sides = [_course(own, each) for each in own.connections]
        lefts = [(OPPOSITE.get(side) if directions[0] else side) != "right" for side in sides]
        branches = list(zip(map(self._branch, own.connections), lefts, strict=True))
        legs = [
            *(end for end, is_left in branches if is_left),
            straight,
            *(end for end, is_left in branches if not is_left),
        ]
        guess = _BY_STANDARD if directions[0] else None
        if not all(sides):
            guess = "the file does not say left and right, so the branch is the left leg"
        elif len(set(sides)) < len(sides):
            guess = "both branches are on one side, so they lie from left to right in the order of the file"
        ways, is_turned = [(toe, leg) for leg in legs], directions[0] and self._turn_incoming
        return Junction(label, own.origin, ways, guess, is_turned, has_course=guess == _BY_STANDARD)

    def _slip(self, own: _Object, label: str) -> Junction:
        incoming, outgoing = sorted(own.connections, key=lambda each: each["orientation"])
        (before, after), entering, leaving = (
            self._through[own],
            self._branch(incoming),
            self._branch(outgoing),
        )
        ways = [(before, after), (entering, leaving)]
        if (side := _course(own, outgoing)) == "left":
            ways.reverse()
        turns = {incoming: (entering, after), outgoing: (before, leaving)}
        if own["type"] != "simpleSwitchCrossing":
            ways += turns.values()
        else:
            passable = [way for each, way in turns.items() if each["passable"] not in ("false", "0")]
            if len(passable) != 1:
                own.origin.refuse('is a single slip, so one of its connections needs passable="false"')
            ways += passable
        guess = None if side else "the file does not say left and right, so its own track leaves to the left"
        return Junction(label, own.origin, ways, guess)

    def _read_signals(self) -> None:
        plan, obeyed = self._plan, []
        for track in self._tracks:
            for own in track.of_kind("signal"):
                name = own["name"] or own.origin.id
                if own["type"] not in _FUNCTIONS and own["function"] not in _MAIN_FUNCTIONS:
                    plan.leave_out(
                        "a signal that is no main, distant or shunt signal, such as a speed board", name
                    )
                elif own["dir"] not in ("up", "down"):
                    plan.leave_out('a signal whose dir is neither "up" nor "down"', name)
                else:
                    obeyed.append((track, own))
        for track, own, label in _with_labels(obeyed):
            forward = own["dir"] == "up"
            is_lit = not is_true(own["virtual"]) and own["switchable"] not in ("false", "0")
            function = "marker" if not is_lit else _FUNCTIONS.get(own["type"], "main")
            signal = Signal(label, own.origin, track.place_of(own, forward), forward, function)
            if function == "marker":
                signal.assume("it is virtual or not switchable, so it is a marker, and no light signal")
            plan.add_signal(signal)

    def _read_level_crossings(self) -> None:
        """The file has an element for each track. Those with one name and one mileage are one road."""
        roads: dict[object, list[tuple[_Track, _Object]]] = {}
        for track in self._tracks:
            for own in track.of_kind("levelCrossing"):
                if own["protection"].casefold() == "none":
                    self._plan.leave_out("a level crossing without protection", own["name"] or own.origin.id)
                else:
                    key = (*own.names, own["absPos"]) if any(own.names) and own["absPos"] else own
                    roads.setdefault(key, []).append((track, own))
        for parts, (_, first, label) in zip(
            roads.values(), _with_labels([each[0] for each in roads.values()]), strict=True
        ):
            crossing = LevelCrossing(label, first.origin, [track.place_of(own) for track, own in parts])
            self._plan.add(crossing).assume("the interlocking works this level crossing")


def _with_labels(placed: Sequence[tuple[_Track, _Object]]) -> Iterator[tuple[_Track, _Object, str]]:
    for (track, own), label in zip(placed, labels_of([own for _, own in placed]), strict=True):
        yield track, own, label


def _course(own: _Object, connection: _Object) -> str:
    """Return the side of a branch, or an empty text."""
    return (
        connection["course"]
        if connection["course"] in POSITIONS
        else OPPOSITE.get(own["trackContinueCourse"], "")
    )
