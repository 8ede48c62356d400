"""Paths: the ways that lead on from a place, and all that lies on one of them."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from efes_sim.railway.layout import OPPOSITE, POSITIONS, Blades, Landmark, Layout, Location

# Ways that lead nowhere count too, since a network without signals can have very many of them.
MOST_PATHS = 100_000


class TooManyPathsError(Exception):
    """A walk has met more than `MOST_PATHS` ways."""


class Stretch(NamedTuple):
    """A part of one track, as a path runs over it."""

    track: str
    start: int
    end: int
    forward: bool
    distance: int
    """From the start of the path to `start`."""

    @property
    def length(self) -> int:
        return abs(self.end - self.start)

    def distance_to(self, at: int) -> int:
        return self.distance + (at - self.start if self.forward else self.start - at)


class PointOnPath(NamedTuple):
    """A pair of blades or a derailer, and how it must lie for the path."""

    distance: int
    name: str
    element: str | None
    """None if it is hand-worked or fixed."""
    position: str
    """Of the element."""
    is_facing: bool
    """Whether it decides where the path goes. A derailer does not."""


class Span(NamedTuple):
    """A section on a path, from the distance at which the path enters it to that at which it leaves."""

    name: str
    start: int
    end: int


class Path:
    """One way over the track, in one direction. Distances count from its start."""

    def __init__(
        self, layout: Layout, stretches: Sequence[Stretch], blades: Sequence[PointOnPath], exit: str | None
    ) -> None:
        self.layout = layout
        self.stretches = stretches
        self.exit = exit
        """The signal, marker or end at which it ends. None if a point or a given length has ended it."""
        self._blades = blades

    @property
    def length(self) -> int:
        return self.stretches[-1].distance + self.stretches[-1].length

    @property
    def start(self) -> Location:
        first = self.stretches[0]
        return Location(first.track, first.start, first.forward)

    @property
    def end(self) -> Location:
        last = self.stretches[-1]
        return Location(last.track, last.end, last.forward)

    @cached_property
    def landmarks(self) -> Sequence[tuple[int, Landmark]]:
        """Each with its distance, in running order. Only signals and markers for this direction count."""
        return [
            (stretch.distance_to(mark.at), mark)
            for stretch in self.stretches
            for mark in _landmarks_ahead(self.layout, Location(stretch.track, stretch.start, stretch.forward))
            if stretch.distance_to(mark.at) <= stretch.distance + stretch.length
        ]

    def _places(self, kind: str) -> dict[str, int]:
        # What lies exactly at the exit signal is reached only by a train that passes it.
        return {
            mark.name: distance
            for distance, mark in self.landmarks
            if mark.kind == kind and distance < self.length
        }

    @cached_property
    def level_crossings(self) -> Mapping[str, int]:
        return self._places("level_crossing")

    @cached_property
    def diamonds(self) -> Mapping[str, int]:
        return self._places("diamond")

    @cached_property
    def passed_signals(self) -> Collection[str]:
        """The signals for this direction between its start and its exit."""
        return [name for name, distance in self._places("signal").items() if distance > 0]

    @cached_property
    def points(self) -> Sequence[PointOnPath]:
        """Its blades and derailers, in running order."""
        found = list(self._blades)
        for name, distance in self._places("derailer").items():
            derailer = self.layout.settings.derailers[name]
            element, position = derailer.element or name, OPPOSITE[derailer.derails_in]
            found.append(PointOnPath(distance, name, element, position, is_facing=False))
        return sorted(found, key=lambda point: point.distance)

    @cached_property
    def positions(self) -> Mapping[str, str]:
        """By point element, in running order."""
        return {point.element: point.position for point in self.points if point.element}

    @cached_property
    def spans(self) -> Sequence[Span]:
        """Its sections in running order, also those that reach behind its start."""
        found: dict[str, Span] = {}
        for stretch in self.stretches:
            for name, low, high in self.layout.sections[stretch.track]:
                near, far = sorted(map(stretch.distance_to, (low, high)))
                near, far = max(near, stretch.distance), min(far, stretch.distance + stretch.length)
                if near < far:
                    found[name] = Span(name, found[name].start if name in found else near, far)
        return sorted(found.values(), key=lambda span: (span.start, span.end))

    @cached_property
    def approach_sections(self) -> Sequence[str]:
        """The sections that hold a train which stands just before its start."""
        return self.layout.sections_behind(self.start)

    @cached_property
    def sections(self) -> Sequence[Span]:
        """Those that can be vacant while a train waits at its start."""
        return [span for span in self.spans if span.name not in self.approach_sections]

    def shared_with(self, other: "Path", beyond: int = 0) -> str | None:
        """Name a point, diamond or track that both paths use, from `beyond` on this one."""
        theirs = {point.name for point in other.points}
        for point in self.points:
            if point.name in theirs and point.distance >= beyond:
                return f"point {point.name}"
        for name, distance in self.diamonds.items():
            if name in other.diamonds and distance >= beyond:
                return f"diamond {name}"
        for mine in self.stretches:
            for stretch in other.stretches:
                if stretch.track == mine.track:
                    near, far = sorted(map(mine.distance_to, (stretch.start, stretch.end)))
                    if max(near, mine.distance, beyond) < min(far, mine.distance + mine.length):
                        return f"track {mine.track}"
        return None


def _landmarks_ahead(layout: Layout, location: Location) -> Iterator[Landmark]:
    track, at, forward = location
    for mark in layout.landmarks[track] if forward else reversed(layout.landmarks[track]):
        if (mark.at >= at if forward else mark.at <= at) and mark.forward in (None, forward):
            yield mark


def usable_legs(blades: Blades) -> Sequence[str]:
    """Return the legs to which a train can be sent from the toe."""
    return POSITIONS if blades.element else [blades.settings.position or "right"]


class _Branch(NamedTuple):
    """A way that is still to be tried, and how much of the way so far leads to it."""

    location: Location
    depth: int
    blades_passed: int
    point: PointOnPath | None
    skips_left: int


def walk(
    layout: Layout,
    start: Location,
    ends_at: Callable[[str], bool],
    legs: Callable[[Blades], Sequence[str]] = usable_legs,
    *,
    length: int | None = None,
    may_skip: tuple[int, str] = (0, ""),
) -> Iterator[Path]:
    """Yield each path from `start` to the first signal or marker that `ends_at` accepts, or to an end.

    `legs` gives the ways on from the toe of a point. With none, the path ends there. It also ends after
    `length`. `may_skip` lets it run past so many of those signals, but not past the one that it names.
    A way that runs in a circle, or needs one element in both positions, is left out.
    """
    stretches: list[Stretch] = []
    passed: list[PointOnPath] = []
    # The number of each stretch by its track and direction, and of each point by its name or element.
    visited: dict[tuple[str, bool], int] = {}
    settled: dict[str, int] = {}
    branches = [_Branch(start, 0, 0, None, may_skip[0])]
    ways = 1
    while branches:
        (track, at, forward), depth, count, point, skips_left = branches.pop()
        del stretches[depth:], passed[count:]
        if point and not _can_add(point, passed, settled):
            continue
        earlier = visited.get((track, forward), 0)
        if (
            0 < earlier < depth
            and stretches[earlier].track == track
            and stretches[earlier].forward == forward
        ):
            continue
        visited[track, forward] = depth
        distance = stretches[-1].distance + stretches[-1].length if stretches else 0
        stop, name = (layout.tracks[track].length if forward else 0), None
        for mark in _landmarks_ahead(layout, Location(track, at, forward)):
            if mark.forward is not None and (depth or mark.at != at) and ends_at(mark.name):
                if skips_left and mark.name != may_skip[1]:
                    skips_left -= 1
                else:
                    stop, name = mark.at, mark.name
                    break
        is_long_enough = length is not None and distance + abs(stop - at) >= length
        if length is not None and is_long_enough:
            stop, name = at + (length - distance) * (1 if forward else -1), None
        stretches.append(Stretch(track, at, stop, forward, distance))
        end = layout.end_ahead(track, forward)
        if not (name or is_long_enough):
            name = end.open or end.buffer
        onward = None if name or is_long_enough else _ways_on(layout, stretches[-1], legs)
        if onward is None:
            yield Path(layout, tuple(stretches), tuple(passed), name)
            continue
        ways += max(0, len(onward) - 1)
        if ways > MOST_PATHS:
            raise TooManyPathsError
        branches += [_Branch(way, depth + 1, len(passed), each, skips_left) for way, each in reversed(onward)]


def _can_add(point: PointOnPath, passed: list[PointOnPath], settled: dict[str, int]) -> bool:
    """Add the point to those passed, unless it is among them in its other position."""
    key = point.element or point.name
    index = settled.get(key, len(passed))
    if index < len(passed) and (passed[index].element or passed[index].name) == key:
        if passed[index].position != point.position:
            return False
    else:
        settled[key] = len(passed)
    passed.append(point)
    return True


def _ways_on(
    layout: Layout, stretch: Stretch, legs: Callable[[Blades], Sequence[str]]
) -> list[tuple[Location, PointOnPath | None]] | None:
    """Return the ways on from the end of a track. None if a facing point offers none, which ends the path."""
    end = layout.end_ahead(stretch.track, stretch.forward)
    if end.point is None or end.leg is None:
        return [(layout.beyond_joint(stretch.track, stretch.forward), None)]
    blades, distance = layout.blades[end.point], stretch.distance + stretch.length

    def passing(leg: str) -> PointOnPath:
        return PointOnPath(distance, blades.name, blades.element, blades.convert(leg), end.leg == "toe")

    if end.leg != "toe":
        is_barred = blades.settings.worked == "fixed" and blades.settings.position != end.leg
        return [] if is_barred else [(blades.legs["toe"], passing(end.leg))]
    chosen = legs(blades)
    return [(way, passing(leg)) for leg, way in blades.legs.items() if leg in chosen] or None


def signal_paths(
    layout: Layout,
    signal: str,
    legs: Callable[[Blades], Sequence[str]] = usable_legs,
    *,
    is_shunt: bool = False,
) -> Iterator[Path]:
    """Yield the paths from a signal to the next main signal or an end. Shunt signals end a shunt move."""
    functions = ("main", "shunt") if is_shunt else ("main",)
    return walk(layout, layout.location_of(signal), lambda name: layout.function_of(name) in functions, legs)
