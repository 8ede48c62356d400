"""What the driver of a train sees ahead: speed limits, signals, buffer stops and other trains."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

from efes_sim.railway.body import Body
from efes_sim.railway.layout import STOPPING_MARGIN, Landmark
from efes_sim.railway.motion import Target
from efes_sim.railway.occupancy import Occupancy, Sighting
from efes_sim.railway.paths import Stretch
from efes_sim.railway.true_track import NO_AUTHORITY, Authority, TrueTrack
from efes_sim.railway.units import METRE
from efes_sim.railway.vehicle import VehicleT

_GAP_ON_SIGHT = 10 * METRE
# Behind another train, it is not worth starting for less than this.
_SHORTEST_MOVE = 5 * METRE
# The driver looks this much further than the braking distance, and looks again when that is used up.
_EXTRA_SIGHT = 500 * METRE
_PASSED_AT_STOP = Authority(is_on_sight=False, obeys_shunt_signals=False)


class TrackAhead(NamedTuple):
    """Something that a driver on sight watches, since a train may come onto it."""

    name: str


class Stop(NamedTuple, Generic[VehicleT]):
    """Where to stop, and before what."""

    distance: float
    name: str
    sighting: Sighting[VehicleT] | None = None


@dataclass
class View(Generic[VehicleT]):
    """What a driver has seen, up to the first reason to stop or the end of sight."""

    targets: list[Target] = field(default_factory=list)
    stop: Stop[VehicleT] | None = None
    seen: set[Hashable] = field(default_factory=set)
    """The elements, trains and tracks whose change calls for a new look."""


class Driver(Generic[VehicleT]):
    """Keeps what the last signal has allowed, and finds the speeds that the train must keep."""

    def __init__(
        self, train: VehicleT, body: Body[VehicleT], track: TrueTrack, occupancy: Occupancy[VehicleT]
    ) -> None:
        self.authority = NO_AUTHORITY
        self.may_pass_at_stop = False
        self._train = train
        self._body = body
        self._track = track
        self._layout = track.layout
        self._occupancy = occupancy

    def pass_sign(self, name: str) -> str | None:
        """Take the authority of a signal or a marker. Return the event, or None if it is for others."""
        if not self._track.concerns(name, self.authority):
            return None
        if following := self._track.authority_from(name):
            self.authority = following
            return "passes"
        if self.may_pass_at_stop:
            self.authority, self.may_pass_at_stop = _PASSED_AT_STOP, False
            return "passes at stop"
        self.authority = NO_AUTHORITY
        return "overruns"

    def way_ahead(self) -> list[Stretch]:
        """Return the track that the train may yet run over: to a signal at stop before which it can stop."""
        way: list[Stretch] = []
        authority, may_pass, reach = self.authority, self.may_pass_at_stop, self._train.braking_distance
        for stretch in self._track.way_from(self._body.head):
            for sign in self._signs_on(stretch, is_first=not way):
                if not self._track.concerns(sign.name, authority):
                    continue
                if following := self._track.authority_from(sign.name):
                    authority = following
                elif may_pass:
                    authority, may_pass = _PASSED_AT_STOP, False
                elif stretch.distance_to(sign.at) < reach:
                    authority = NO_AUTHORITY
                else:
                    return [*way, stretch._replace(end=sign.at)]
            way.append(stretch)
        return way

    def look_ahead(self) -> View[VehicleT]:
        sight = self._train.longest_braking_distance + _EXTRA_SIGHT
        view: View[VehicleT] = View(seen=set(self._body.point_elements))
        view.stop = self._first_stop(sight, view)
        # The end of sight is no place to stop at: where braking would begin, the driver looks again.
        view.targets.append(Target((view.stop.distance if view.stop else sight) / METRE, 0))
        return view

    def _first_stop(self, sight: int, view: View[VehicleT]) -> Stop[VehicleT] | None:
        """Also collect the speed limits on the way, and all that was looked at."""
        track, authority, may_pass = self._track, self.authority, self.may_pass_at_stop
        for number, stretch in enumerate(track.way_from(self._body.head)):
            if stretch.distance > sight:
                return None
            if number:
                view.targets.append(Target(stretch.distance / METRE, self._layout.speed_on(stretch.track)))
            for sign in self._signs_on(stretch, is_first=number == 0):
                distance = stretch.distance_to(sign.at)
                if distance > sight + STOPPING_MARGIN:
                    break
                if not track.concerns(sign.name, authority):
                    continue
                other = self._stop_for_train(stretch, number, view) if authority.is_on_sight else None
                following = track.authority_from(sign.name)
                view.seen.add(sign.name)
                if other and other.distance < distance - STOPPING_MARGIN:
                    return other
                if following is None and not may_pass:
                    return Stop(distance - STOPPING_MARGIN, sign.name)
                authority, may_pass = following or _PASSED_AT_STOP, may_pass and following is not None
            if authority.is_on_sight and (other := self._stop_for_train(stretch, number, view)):
                return other if other.distance <= sight else None
            end = self._layout.end_ahead(stretch.track, stretch.forward)
            if end.buffer and (distance := stretch.distance_to(stretch.end) - STOPPING_MARGIN) <= sight:
                return Stop(distance, end.buffer)
            if end.point and (element := self._layout.blades[end.point].element):
                view.seen.add(element)
        return None

    def _signs_on(self, stretch: Stretch, *, is_first: bool) -> Iterator[Landmark]:
        passed = self._body.signs_passed if is_first else ()
        return (sign for sign in self._track.signs_on(stretch) if sign.name not in passed)

    def _stop_for_train(self, stretch: Stretch, number: int, view: View[VehicleT]) -> Stop[VehicleT] | None:
        if number:
            view.seen.add(TrackAhead(stretch.track))
        others = (each for each in self._trains_on(stretch, number) if each.train is not self._train)
        nearest = min(others, key=lambda each: each.distance, default=None)
        if nearest is None:
            return None
        view.seen.add(nearest.train)
        return Stop(self._distance_to_stop(nearest), nearest.train.name, nearest)

    def _trains_on(self, stretch: Stretch, number: int) -> Iterator[Sighting[VehicleT]]:
        """Yield the next train on a track, and those that foul it from the side."""
        if found := self._occupancy.next_on(stretch, None if number else self._body.pieces[-1]):
            yield found
        for side, zone in self._layout.fouling[stretch.track]:
            distance = min(stretch.distance_to(zone.low), stretch.distance_to(zone.high))
            if distance >= stretch.distance and zone.low < zone.high:
                for train in self._occupancy.trains_in(self._occupancy.zone_beside(side, zone)):
                    yield Sighting(distance, train, is_opposing=False)

    def _distance_to_stop(self, other: Sighting[VehicleT]) -> float:
        train = self._train
        room = other.distance - _GAP_ON_SIGHT - train.braking_distance
        if other.is_opposing and other.train.is_moving:
            # Each of the two takes half of the track that neither needs for braking.
            room = (room - other.train.braking_distance) / 2
        if train.speed == 0 and room < _SHORTEST_MOVE:
            return 0
        # Behind a moving train, a little room is renewed at once. To use it would take ever shorter phases.
        if other.train.is_moving and room < train.speed * METRE:
            return 0
        return train.braking_distance + room
