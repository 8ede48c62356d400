"""A station as its planning data describes it, in terms that all formats share."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple, NoReturn, TypeAlias, TypeVar

from efes_sim.base.files.errors import describe
from efes_sim.railway.layout import OPPOSITE
from efes_sim.railway.layout_file import MAX_TRACKS
from efes_sim.railway.paths import MOST_PATHS
from efes_sim.railway.units import LONGEST_LENGTH, METRE, format_length

Coordinate: TypeAlias = tuple[float, float]
Function: TypeAlias = Literal["main", "distant", "shunt", "marker"]

SPLIT_IT = "Export a smaller part of the network."

_LARGEST_COORDINATE = 10**12


class UnreadableError(Exception):
    """The file cannot be imported. The first line says why, and a second one may give the way out."""


class Origin(NamedTuple):
    """Where an object stands in the file."""

    kind: str
    """In the words of its format."""
    id: str = ""
    line: int | None = None

    def __str__(self) -> str:
        named = f"{self.kind} {describe(self.id)}" if self.id else self.kind
        return f"{named} in line {self.line}" if self.line else named

    def refuse(self, problem: str) -> NoReturn:
        raise UnreadableError(f"{self} {problem}")

    def number(self, what: str, value: str | float | None) -> float:
        if value is None:
            self.refuse(f"has no {what}")
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            self.refuse(f"has {describe(value)} as its {what}, which is no number\nWrite it like 12.5.")
        return number

    def distance(self, what: str, metres: str | float | None) -> int:
        """Return whole millimetres."""
        distance = self.number(what, metres) * METRE
        if abs(distance) > LONGEST_LENGTH:
            self.refuse(f"has {describe(metres)} as its {what}. The limit is {format_length(LONGEST_LENGTH)}")
        return round(distance)

    def coordinate(self, x: str | float | None, y: str | float | None) -> Coordinate:
        pair = self.number("coordinate", x), self.number("coordinate", y)
        if max(map(abs, pair)) > _LARGEST_COORDINATE:
            self.refuse(f"has a coordinate beyond the limit of {_LARGEST_COORDINATE:,}")
        return pair


@dataclass(eq=False)
class Item:
    """Something that gets a name in the station file."""

    noun: ClassVar[str]
    label: str
    """The name that it should have. Empty if the file gives none."""
    origin: Origin
    name: str = field(default="", kw_only=True)
    """The name that it has in the end."""
    assumptions: list[str] = field(default_factory=list, kw_only=True)

    def __post_init__(self) -> None:
        self.is_named = bool(self.label)
        """Whether the label comes from the file."""

    @property
    def is_renamed(self) -> bool:
        return self.is_named and self.name not in ("", self.label)

    @property
    def stem(self) -> str:
        """How its name starts if the file gives none."""
        return self.noun.title().replace(" ", "")

    def assume(self, text: str) -> None:
        """Note something that the file does not say. It becomes a comment, and a line of the summary."""
        if text not in self.assumptions:
            self.assumptions.append(text)


@dataclass(eq=False)
class Track(Item):
    noun = "track"
    length: int
    shape: list[Coordinate] = field(default_factory=list)

    @property
    def uncut_label(self) -> str:
        """The label without the number that it has as a piece of a longer track."""
        return re.sub(r"/\d+$", "", self.label)

    @property
    def ends(self) -> tuple["End", "End"]:
        return End(self, False), End(self, True)


class End(NamedTuple):
    """One end of a track."""

    track: Track
    is_last: bool

    @property
    def at(self) -> int:
        return self.track.length if self.is_last else 0


class Place(NamedTuple):
    track: Track
    at: int

    def on_track(self, item: Item) -> "Place":
        """Return the nearest place that the track has. A move is noted at the item."""
        at = min(max(self.at, 0), self.track.length)
        if at != self.at:
            item.assume(f"it reaches {format_length(abs(self.at - at))} beyond its track, and is moved back")
        return Place(self.track, at)


class Interval(NamedTuple):
    """A part of a track. `low` is not above `high`."""

    track: Track
    low: int
    high: int


@dataclass(eq=False)
class Terminal(Item):
    """An open end or a buffer stop."""

    noun = "end"
    is_buffer: bool = False

    @property
    def stem(self) -> str:
        return "Buffer" if self.is_buffer else "End"


@dataclass(eq=False)
class Joint(Item):
    noun = "joint"
    ends: tuple[End, End]


@dataclass(eq=False)
class Point(Item):
    """What moves as one: pairs of blades, or derailers. It is an element if the interlocking works it."""

    noun = "point"
    worked: Literal["by_interlocking", "by_hand", "fixed"] = "by_interlocking"
    position: str | None = None
    """How it lies at the start."""


@dataclass(eq=False)
class Blades(Item):
    noun = "pair of blades"
    point: Point
    legs: dict[str, End]


@dataclass(eq=False)
class _AtOnePlace(Item):
    place: Place

    def __post_init__(self) -> None:
        super().__post_init__()
        self.place = self.place.on_track(self)


@dataclass(eq=False)
class _AtPlaces(Item):
    places: list[Place]

    def __post_init__(self) -> None:
        super().__post_init__()
        self.places = [place.on_track(self) for place in dict.fromkeys(self.places)]


@dataclass(eq=False)
class Derailer(_AtOnePlace):
    noun = "derailer"
    point: Point


DERAILS_IN = "right"
PASSABLE_IN = OPPOSITE[DERAILS_IN]


@dataclass(eq=False)
class Signal(_AtOnePlace):
    """A light signal, or a marker."""

    noun = "signal"
    forward: bool
    function: Function
    can_shunt: bool = False


@dataclass(eq=False)
class Detector(_AtOnePlace):
    """A border of sections."""

    noun = "detector"
    is_track_circuit: bool = False


@dataclass(eq=False)
class Section(Item):
    noun = "section"
    intervals: list[Interval]
    is_track_circuit: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.intervals = [
            Interval(track, Place(track, low).on_track(self).at, Place(track, high).on_track(self).at)
            for track, low, high in self.intervals
        ]


@dataclass(eq=False)
class LevelCrossing(_AtPlaces):
    noun = "level crossing"


@dataclass(eq=False)
class Diamond(_AtPlaces):
    noun = "diamond"


@dataclass
class Needs:
    """What an overlap or a flank protection consists of."""

    points: dict[Point, str] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    length: int | None = None
    release_time: int | None = None


@dataclass(eq=False)
class DeclaredRoute(Item):
    """It needs only as many points and sections as settle its way."""

    noun = "route"
    entry: Signal
    exit: Signal | Terminal
    is_shunt: bool = False
    points: dict[Point, str] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    non_replacing: list[Section] = field(default_factory=list)
    overlap: Needs | None = None
    flank: Needs = field(default_factory=Needs)
    part_of: list[str] = field(default_factory=list)
    """The ids of the longer routes from which it was cut."""


class Passage(NamedTuple):
    """A run over one track."""

    track: Track
    start: int
    end: int
    forward: bool
    point: tuple[Point, str] | None
    """The point at its start, and how that must lie."""

    def distance_to(self, place: Place) -> int | None:
        """Return None if the place is not on it."""
        is_on = place.track is self.track and min(self.start, self.end) <= place.at <= max(
            self.start, self.end
        )
        return abs(place.at - self.start) if is_on else None


_Item = TypeVar("_Item", bound=Item)


class Plan:
    """All that was read from one file, in the order of that file."""

    def __init__(self) -> None:
        self.format = ""
        self.items: dict[type[Item], list[Item]] = {}
        self.at_end: dict[End, tuple[Terminal | Joint | Blades, str]] = {}
        """What each end of a track is joined to. For blades, the leg comes with it."""
        self.assumptions: list[str] = []
        """Those that concern the whole station."""
        self.left_out: dict[str, list[str]] = {}
        """By reason: the names of the objects."""
        self.not_read: set[str] = set()
        """The kinds of object that were passed over, in the words of the format."""
        self._signals: dict[tuple[Place, bool], Signal] = {}
        self._markers: dict[tuple[Place, bool], Signal] = {}

    def all(self, kind: type[_Item]) -> list[_Item]:
        """Return the plan's own list."""
        return self.items.setdefault(kind, [])  # type: ignore[return-value]

    def add(self, item: _Item) -> _Item:
        items = self.all(type(item))
        items.append(item)
        check_count(type(item), len(items))
        return item

    def add_track(self, label: str, origin: Origin, length: int) -> Track:
        if length < 0:
            origin.refuse(f"has a negative length: {format_length(length)}")
        return self.add(Track(label, origin, length))

    def leave_out(self, reason: str, name: str) -> None:
        self.left_out.setdefault(reason, []).append(name)

    def attach(self, end: End, what: Terminal | Joint | Blades, leg: str = "") -> None:
        if end in self.at_end:
            other = self.at_end[end][0].origin
            what.origin.refuse(f"needs an end of {end.track.origin}, but {other} is there already")
        self.at_end[end] = what, leg

    def add_joint(self, label: str, origin: Origin, first: End, second: End) -> None:
        joint = self.add(Joint(label, origin, (first, second)))
        joint.is_named = False  # Its name matters only within the station file.
        for end in joint.ends:
            self.attach(end, joint)

    def add_blades(self, point: Point, toe: End, left: End, right: End) -> Blades:
        blades = self.add(Blades("", point.origin, point, {"toe": toe, "left": left, "right": right}))
        for leg, end in blades.legs.items():
            self.attach(end, blades, leg)
        return blades

    def add_terminal(self, stop: Terminal, place: Place, forward: bool | None = None) -> bool:
        """Put it at the nearest free end of its track, and return whether there is one.

        `forward` is the direction of the trains that it stops. Call this once all tracks are joined.
        """
        free = [end for end in place.track.ends if end not in self.at_end]
        if not free:
            self.leave_out(
                "a buffer stop or an open end on a track that has no free end", stop.label or stop.origin.id
            )
            return False
        end = min(free, key=lambda end: (abs(end.at - place.at), end.is_last != forward))
        if end.at != place.at:
            stop.assume(f"it is moved by {format_length(abs(end.at - place.at))}, to the end of its track")
        self.attach(end, self.add(stop))
        return True

    def open_free_ends(self) -> None:
        for track in self.all(Track):
            for end in track.ends:
                if end not in self.at_end:
                    terminal = self.add(Terminal("", Origin("end of track")))
                    terminal.assume("the file has no buffer stop here, so trains can enter and leave")
                    self.attach(end, terminal)

    def label_the_unnamed(self) -> None:
        """Number the objects to which the file gives no name."""
        counts: Counter[str] = Counter()
        for kind in (Point, Terminal, Joint, Track, Signal, Section, LevelCrossing, Diamond):
            for item in self.items.get(kind, ()):
                if not item.label:
                    counts[item.stem] += 1
                    item.label = f"{item.stem}{counts[item.stem]}"
                if not item.is_named and kind in (Point, Signal, Section, LevelCrossing):
                    item.assume("the file gives it no name, so it is numbered")

    def add_signal(self, signal: Signal) -> Signal:
        """Return the signal that stands for it. Two on one post become one, named after the main one."""
        is_obeyed = signal.function in ("main", "shunt")
        first = self._signals.setdefault((signal.place, signal.forward), signal) if is_obeyed else signal
        if first is signal:
            return self.add(signal)
        other = signal.label
        first.can_shunt |= signal.can_shunt or "shunt" in (first.function, signal.function)
        if (first.function, signal.function) == ("shunt", "main"):
            other, first.label, first.origin, first.function = (
                first.label,
                signal.label,
                signal.origin,
                "main",
            )
        first.assume(
            f"it also stands for the signal {describe(other)}, which has the same place and direction"
        )
        return first

    def add_derailer(self, label: str, origin: Origin, place: Place, point: Point | None = None) -> Point:
        """Return the point element that drives it. Without `point`, it gets one of its own."""
        point = point or self.add(Point(label, origin))
        point.position = DERAILS_IN
        point.assume(f"a derailer is on the rail in the position {DERAILS_IN}")
        self.add(Derailer(label, origin, place, point))
        return point

    def marker_at(self, label: str, place: Place, forward: bool) -> Signal:
        """Return a marker for the routes that start or end where no signal stands."""
        if (place, forward) not in self._markers:
            marker = self._markers[place, forward] = Signal(label, Origin("marker"), place, forward, "marker")
            self.add(marker).assume("a marker is added, since a route starts or ends here without a signal")
        return self._markers[place, forward]

    def follow(
        self, place: Place, forward: bool, choose: Callable[[Blades], str | None]
    ) -> Iterator[Passage]:
        """Yield the way from a place, track by track, until `choose` gives no leg or a ring closes."""
        track, at = place
        point: tuple[Point, str] | None = None
        entered: set[End] = set()
        while True:
            ahead = End(track, forward)
            yield Passage(track, at, ahead.at, forward, point)
            what, leg = self.at_end[ahead]
            if isinstance(what, Joint):
                onward, point = what.ends[what.ends[0] == ahead], None
            elif isinstance(what, Blades) and leg != "toe":
                onward, point = what.legs["toe"], (what.point, leg)
            elif isinstance(what, Blades) and (chosen := choose(what)):
                onward, point = what.legs[chosen], (what.point, chosen)
            else:
                return
            if onward in entered:
                return
            entered.add(onward)
            track, at, forward = onward.track, onward.at, not onward.is_last


def check_count(kind: type[Item], count: int) -> None:
    """Refuse more tracks or routes than a layout may have."""
    limit = MAX_TRACKS if kind is Track else MOST_PATHS
    if count > limit and kind in (Track, DeclaredRoute):
        raise UnreadableError(f"the limit is {limit:,} {kind.noun}s, and this file has more\n{SPLIT_IT}")
