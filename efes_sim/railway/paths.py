"""Paths: the ways that lead on from a place, and all that lies on one of them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from efes_sim.railway.layout import OPPOSITE, POSITIONS, Blades, Landmark, Layout, Location
from efes_sim.railway.layout_settings import Leg

MOST_PATHS = 100_000
MOST_STEPS = 2_000_000

_AT = attrgetter("at")
# The names of routes of equal length must not depend on the order of the tracks in the file.
_LEFT_FIRST: Sequence[Leg] = ("left", "right")


class TooManyPathsError(Exception):
    """A search has gone beyond a limit, which its message names."""


class Effort:
    """What one or several walks have cost so far. It raises TooManyPathsError beyond a limit.

    Ways that lead nowhere count too, since a network without signals can have very many of them.
    """

    def __init__(self) -> None:
        self.ways = 0
        self._steps = 0

    def add_ways(self, count: int) -> None:
        self.expect_ways(count)
        self.ways += count

    def expect_ways(self, count: int) -> None:
        if self.ways + count > MOST_PATHS:
            raise TooManyPathsError(f"the limit is {MOST_PATHS:,} routes, and this layout has more ways")

    def add_steps(self, count: int) -> None:
        self._steps += count
        if self._steps > MOST_STEPS:
            raise TooManyPathsError(
                f"the search for routes may pass {MOST_STEPS:,} tracks in all, and this layout needs more"
            )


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


class _Step(NamedTuple):
    """One track of a walk. The paths of a walk share their first steps, so that none is copied."""

    stretch: Stretch
    point: PointOnPath | None
    """The blades at the start of the stretch."""
    before: "_Step | None"


class Path:
    """One way over the track, in one direction. Distances count from its start."""

    def __init__(self, layout: Layout, last: _Step, exit: str | None) -> None:
        self.layout = layout
        self.exit = exit
        """The signal, marker or end at which it ends. None if a point or a given length has ended it."""
        self.length = last.stretch.distance + last.stretch.length
        self._last = last

    def _steps(self) -> Iterator[_Step]:
        steps: list[_Step] = []
        step: _Step | None = self._last
        while step is not None:
            steps.append(step)
            step = step.before
        return reversed(steps)

    @cached_property
    def stretches(self) -> Sequence[Stretch]:
        return tuple(step.stretch for step in self._steps())

    @property
    def junctions(self) -> list[int]:
        """The distances of its points and diamond crossings."""
        return [*(point.distance for point in self.points), *self.diamonds.values()]

    @property
    def start(self) -> Location:
        first = self.stretches[0]
        return Location(first.track, first.start, first.forward)

    @property
    def end(self) -> Location:
        last = self._last.stretch
        return Location(last.track, last.end, last.forward)

    @cached_property
    def landmarks(self) -> Sequence[tuple[int, Landmark]]:
        """Each with its distance, in running order. Only signals and markers for this direction count."""
        return [
            (stretch.distance_to(mark.at), mark)
            for stretch in self.stretches
            for mark in _landmarks_between(
                self.layout, stretch.track, stretch.start, stretch.end, stretch.forward
            )
        ]

    def _places(self, kind: str) -> dict[str, int]:
        """What lies exactly at the exit signal is reached only by a train that passes it."""
        track, at, forward = self.end
        at_exit = (
            []
            if self.exit in self.layout.ends
            else [*_landmarks_between(self.layout, track, at, at, forward)]
        )
        return {
            mark.name: distance
            for distance, mark in self.landmarks
            if mark.kind == kind and (distance < self.length or mark not in at_exit)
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
        found = [step.point for step in self._steps() if step.point]
        for name, distance in self._places("derailer").items():
            element, position = _off_the_rail(self.layout, name)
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
        is_at_signal = self.exit is not None and self.exit not in self.layout.ends
        reach = self.length - (self.layout.lead_of(self.end) if is_at_signal else 0)
        spans = (span for span in found.values() if span.start < reach)
        return sorted(spans, key=lambda span: (span.start, span.end))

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
            for stretch in other._stretches_by_track.get(mine.track, ()):
                near, far = sorted(map(mine.distance_to, (stretch.start, stretch.end)))
                if max(near, mine.distance, beyond) < min(far, mine.distance + mine.length):
                    return f"track {mine.track}"
        return None

    @cached_property
    def _stretches_by_track(self) -> Mapping[str, Sequence[Stretch]]:
        found = defaultdict(list)
        for stretch in self.stretches:
            found[stretch.track].append(stretch)
        return found


def _landmarks_between(layout: Layout, track: str, start: int, end: int, forward: bool) -> Iterator[Landmark]:
    """Yield them in running order, those at both ends included."""
    if marks := layout.landmarks[track]:
        low, high = (start, end) if forward else (end, start)
        indexes = range(bisect_left(marks, low, key=_AT), bisect_right(marks, high, key=_AT))
        for index in indexes if forward else reversed(indexes):
            if marks[index].forward in (None, forward):
                yield marks[index]


def usable_legs(blades: Blades) -> Sequence[str]:
    """Return the legs to which a train can be sent from the toe."""
    return POSITIONS if blades.element else [blades.settings.position or "right"]


class _Branch(NamedTuple):
    """A way that is still to be tried, and how much of the way so far leads to it."""

    location: Location
    point: PointOnPath | None
    depth: int
    skips_left: int


class _Trail:
    """The way from the start to the place that a walk has reached, and the positions that it needs."""

    def __init__(self) -> None:
        self.steps: list[_Step] = []
        self._positions: dict[str, str] = {}
        self._entered: set[tuple[str, bool]] = set()
        # For each step, the points whose position it has settled.
        self._settled: list[list[str]] = []

    def go_back_to(self, depth: int) -> None:
        while len(self.steps) > depth:
            stretch = self.steps.pop().stretch
            self._entered.discard((stretch.track, stretch.forward))
            for name in self._settled.pop():
                del self._positions[name]

    def has_entered(self, track: str, forward: bool) -> bool:
        """The first track was not entered at its end, so a ring may lead onto it again."""
        return (track, forward) in self._entered

    def add(self, stretch: Stretch, point: PointOnPath | None) -> bool:
        """Take a step. Return False if the way so far needs its point in the other position."""
        if self.steps:
            self._entered.add((stretch.track, stretch.forward))
        self.steps.append(_Step(stretch, point, self.steps[-1] if self.steps else None))
        self._settled.append([])
        return point is None or self.settle(point.element or point.name, point.position)

    def settle(self, name: str, position: str) -> bool:
        if name not in self._positions:
            self._positions[name] = position
            self._settled[-1].append(name)
        return self._positions[name] == position


def walk(
    layout: Layout,
    start: Location,
    ends_at: Callable[[str], bool],
    legs: Callable[[Blades], Sequence[str]] = usable_legs,
    *,
    length: int | None = None,
    may_skip: tuple[int, str] = (0, ""),
    effort: Effort | None = None,
) -> Iterator[Path]:
    """Yield each path from `start` to the first signal or marker that `ends_at` accepts, or to an end.

    `legs` gives the ways on from the toe of a point. With none, the path ends there. It also ends after
    `length`. `may_skip` lets it run past so many of those signals, but not past the one that it names.
    A way that runs in a circle, or needs one element in both positions, is left out.
    """
    effort = effort or Effort()
    effort.add_ways(1)
    trail = _Trail()
    branches = [_Branch(start, None, 0, may_skip[0])]
    while branches:
        (track, at, forward), point, depth, skips_left = branches.pop()
        effort.add_steps(1)
        trail.go_back_to(depth)
        if trail.has_entered(track, forward):
            continue
        end = layout.end_ahead(track, forward)
        stop, name = (layout.tracks[track].length if forward else 0), end.open or end.buffer
        derailers = []
        for mark in _landmarks_between(layout, track, at, stop, forward):
            if mark.kind == "derailer":
                derailers.append(mark)
            elif mark.forward is not None and (depth or mark.at != at) and ends_at(mark.name):
                if not skips_left or mark.name == may_skip[1]:
                    stop, name = mark.at, mark.name
                    break
                skips_left -= 1
        distance = trail.steps[-1].stretch.distance + trail.steps[-1].stretch.length if depth else 0
        is_last = name is not None
        if length is not None and distance + abs(stop - at) >= length:
            stop, name, is_last = at + (length - distance) * (1 if forward else -1), None, True
        stretch = Stretch(track, at, stop, forward, distance)
        if not trail.add(stretch, point):
            continue
        if is_last and name not in layout.ends:
            derailers = [mark for mark in derailers if abs(mark.at - at) < stretch.length]
        if not all(trail.settle(*_off_the_rail(layout, mark.name)) for mark in derailers):
            continue
        onward = None if is_last else _ways_on(layout, stretch, legs)
        if onward is None:
            yield Path(layout, trail.steps[-1], name)
            continue
        if len(onward) > 1:
            effort.add_ways(len(onward) - 1)
        branches += [_Branch(way, each, depth + 1, skips_left) for way, each in reversed(onward)]


def _off_the_rail(layout: Layout, derailer: str) -> tuple[str, str]:
    """Return the element of a derailer, and the position in which a train can pass."""
    settings = layout.settings.derailers[derailer]
    return settings.element or derailer, OPPOSITE[settings.derails_in]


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
    return [(blades.legs[leg], passing(leg)) for leg in _LEFT_FIRST if leg in chosen] or None


def signal_paths(
    layout: Layout,
    signal: str,
    legs: Callable[[Blades], Sequence[str]] = usable_legs,
    *,
    is_shunt: bool = False,
    effort: Effort | None = None,
) -> Iterator[Path]:
    """Yield the paths from a signal to the next main signal or an end. Shunt signals end a shunt move."""
    functions = ("main", "shunt") if is_shunt else ("main",)
    start = layout.location_of(signal)
    return walk(layout, start, lambda name: layout.function_of(name) in functions, legs, effort=effort)


def fewest_ways(layout: Layout, signal: str) -> int:
    """Return a number that the ways from a signal reach for certain, without walking each of them.

    The ways on from a track are the sum of those from the tracks that follow it, so each track is counted
    once. That is true only while earlier choices do not matter. So the count stops at an element with several
    pairs of blades, and gives up at a ring and at a track that is used in both directions.
    """
    start = layout.location_of(signal)
    counts: dict[Location, int] = {}
    onward: dict[Location, list[Location]] = {}
    directions: dict[str, bool] = {}
    pending = [start]
    while pending:
        way = pending[-1]
        if way in onward:
            counts[pending.pop()] = min(MOST_PATHS + 1, sum(counts[each] for each in onward[way]) or 1)
            continue
        onward[way] = _free_ways_on(layout, way, signal if len(onward) == 0 else None)
        is_ring = any(each in onward and each not in counts for each in onward[way])
        if is_ring or directions.setdefault(way.track, way.forward) != way.forward:
            return 1
        pending += [each for each in onward[way] if each not in counts]
    return counts[start]


def _free_ways_on(layout: Layout, way: Location, entry: str | None) -> list[Location]:
    """Return the ways on from the end of a track, if no signal and no earlier choice can bar them."""
    track, at, forward = way
    stop, end = (layout.tracks[track].length if forward else 0), layout.end_ahead(track, forward)
    for mark in _landmarks_between(layout, track, at, stop, forward):
        if mark.kind == "signal" and mark.name != entry and layout.function_of(mark.name) == "main":
            return []
        if mark.kind == "derailer" and _off_the_rail(layout, mark.name)[0] in layout.shared_elements:
            return []
    if end.open or end.buffer or (end.point and layout.blades[end.point].element in layout.shared_elements):
        return []
    return [each for each, _ in _ways_on(layout, Stretch(track, at, stop, forward, 0), usable_legs) or ()]
