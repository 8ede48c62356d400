"""Where a new train is put on the track, and whether that is safe."""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations, product, takewhile
from math import inf
from typing import NamedTuple

from efes_sim.railway.layout import STOPPING_MARGIN, Location
from efes_sim.railway.occupancy import Occupancy, shared_length
from efes_sim.railway.paths import Stretch
from efes_sim.railway.train import Train
from efes_sim.railway.true_track import NO_AUTHORITY, TrueTrack
from efes_sim.railway.units import format_length


class NoRoomError(Exception):
    """A train does not fit before its signal, as the blades lie."""


class Start(NamedTuple):
    """How a train is put on the track."""

    tracks: Sequence[Stretch]
    head: int
    needed: Sequence[Stretch]
    """No other train may be on this, or be let onto it."""


class Entrances:
    """Looks only at the track from which a train could come, and not at all trains or all signals.

    Its methods add to `seen` the elements and trains on which their answer depends.
    """

    def __init__(self, track: TrueTrack, occupancy: Occupancy[Train]) -> None:
        self._track = track
        self._layout = track.layout
        self._occupancy = occupancy
        self._longest_braking_distance = 0
        # By open end: the last train that started outside it, where the occupancy does not know it.
        self._outside: dict[str, Train] = {}

    def start_at(self, at: str, train: Train, distance: int, seen: set[Hashable]) -> Start | None:
        """Return None while blades under the train lie nowhere."""
        if at in self._layout.ends:
            way = self._track.way_to_signal(self._layout.ends[at], NO_AUTHORITY)
            self._note_points(way, seen)
            # It starts outside, so that it can stop before a signal that stands at the very end.
            return Start(way[:1], -STOPPING_MARGIN, way)
        track, place, forward = self._layout.location_of(at)
        front = distance + STOPPING_MARGIN
        reach = front + train.length
        behind: list[Stretch] = []
        for stretch in self._track.way_from(Location(track, place, not forward)):
            behind.append(stretch)
            if stretch.distance + stretch.length > reach:
                break
        self._note_points(behind, seen)
        last = behind[-1]
        room, end = last.distance + last.length, self._layout.end_ahead(last.track, last.forward)
        needed = [*behind[:-1], _cut(last, reach)]
        needs = f"train {train.name} needs {format_length(reach)} before {at}"
        is_ring = room <= reach and self._track.onward(last.track, last.forward)
        if is_ring or _lies_on_itself(needed):
            raise NoRoomError(f"{needs}, and the track there is a loop that is shorter")
        if room <= reach and end.buffer:
            raise NoRoomError(f"{needs}, and there are only {format_length(room)}")
        if room <= reach and end.point:
            return None
        tracks = [each._replace(forward=not each.forward) for each in reversed(behind)]
        under = [each for each in tracks if each.distance + each.length >= front] or tracks[:1]
        return Start(under, room - front, needed)

    def note_start(self, train: Train, start: Start) -> None:
        self._longest_braking_distance = max(self._longest_braking_distance, train.longest_braking_distance)
        first = start.tracks[0]
        if start.head < 0 and (end := self._layout.end_ahead(first.track, not first.forward).open):
            self._outside[end] = train

    def is_free(self, start: Start, passing_at_stop: Iterable[Train], seen: set[Hashable]) -> bool:
        """Return whether no train is on the needed track or may run onto it, and no signal leads there."""
        needed = [*start.needed, *self._zones_beside(start.needed)]
        # A signal at an open end leaves no length, and a train there still needs that place.
        is_spot = not any(stretch.length for stretch in start.needed)

        def is_crossed_by(way: Iterable[Stretch]) -> bool:
            for taken, mine in product(way, needed):
                if taken.track == mine.track and (shared := shared_length(taken, mine)) >= 0:
                    has_no_length = is_spot or self._layout.tracks[mine.track].length == 0
                    if shared or has_no_length:
                        return True
            return False

        def is_in_the_way(train: Train) -> bool:
            if is_crossed_by(train.body()) or is_crossed_by(train.way_ahead()):
                seen.add(train)
                return True
            return False

        # The nearest come first, so that a train which has to wait costs little.
        for stretch in self._approaches(needed, seen):
            signals = self._signs_towards(stretch)
            seen.update(signals)
            if any(map(is_in_the_way, self._trains_on(stretch))):
                return False
            if any(is_crossed_by(self._cleared_way(signal)) for signal in signals):
                return False
        return not any(map(is_in_the_way, passing_at_stop))

    def _signs_towards(self, outwards: Stretch) -> list[str]:
        signs = self._track.signs_on(outwards, facing_it=False)
        near = takewhile(lambda sign: outwards.distance_to(sign.at) <= outwards.length, signs)
        return [sign.name for sign in near]

    def _note_points(self, way: Iterable[Stretch], seen: set[Hashable]) -> None:
        for stretch in way:
            if point := self._layout.end_ahead(stretch.track, stretch.forward).point:
                seen.add(self._layout.blades[point].element or point)

    def _zones_beside(self, way: Iterable[Stretch]) -> Iterator[Stretch]:
        for stretch in way:
            for side, zone in self._layout.fouling[stretch.track]:
                if shared_length(stretch, stretch._replace(start=zone.low, end=zone.high)) > 0:
                    yield self._occupancy.zone_beside(side, zone)

    def _approaches(self, needed: Iterable[Stretch], seen: set[Hashable]) -> Iterator[Stretch]:
        """Yield the track from which a train may come, and the needed track itself. It runs outwards.

        Each branch ends one braking distance beyond a signal at which every train must stop.
        """
        ways: deque[tuple[Location, float]] = deque()
        for stretch in needed:
            low, high = sorted((stretch.start, stretch.end))
            yield Stretch(stretch.track, low, high, True, 0)
            yield Stretch(stretch.track, high, low, False, 0)
            ways += (Location(stretch.track, high, True), inf), (Location(stretch.track, low, False), inf)
        most_left: dict[Location, float] = {}
        while ways:
            way, left = ways.popleft()
            if left <= most_left.get(way, -1):
                continue
            most_left[way] = left
            track, at, forward = way
            stretch = Stretch(track, at, self._layout.tracks[track].length if forward else 0, forward, 0)
            if left == inf and (distance := self._distance_to_barrier(stretch)) is not None:
                left = distance + self._longest_braking_distance
            yield _cut(stretch, left)
            if (left := left - stretch.length) >= 0:
                self._note_points([stretch], seen)
                ways += ((beyond, left) for beyond in self._layout.ways_beyond(track, forward))

    def _distance_to_barrier(self, outwards: Stretch) -> int | None:
        for sign in self._track.signs_on(outwards, facing_it=False):
            if self._track.stops_every_train(sign.name):
                return outwards.distance_to(sign.at)
        return None

    def _trains_on(self, stretch: Stretch) -> Iterator[Train]:
        yield from self._occupancy.trains_in(stretch, or_touching=True)
        end = self._layout.end_ahead(stretch.track, stretch.forward).open
        if end in self._outside:
            yield self._outside[end]

    def _cleared_way(self, signal: str) -> list[Stretch]:
        if self._layout.function_of(signal) == "distant" or not (
            authority := self._track.authority_from(signal)
        ):
            return []
        track, place, forward = self._layout.location_of(signal)
        return self._track.way_to_signal(Location(track, place + (1 if forward else -1), forward), authority)


def _cut(stretch: Stretch, distance: float) -> Stretch:
    length = int(min(stretch.length, distance - stretch.distance))
    return stretch._replace(end=stretch.start + (length if stretch.forward else -length))


def _lies_on_itself(way: Sequence[Stretch]) -> bool:
    if len({stretch.track for stretch in way}) == len(way):
        return False
    return any(
        one.track == other.track and shared_length(one, other) > 0 for one, other in combinations(way, 2)
    )
