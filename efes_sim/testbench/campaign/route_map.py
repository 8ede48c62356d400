"""What the planner of railway runs needs to know of a layout: where trains start, and how routes join."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from efes_protocol.units import SECOND
from efes_sim.railway.layout import Location
from efes_sim.railway.routes import Route
from efes_sim.railway.units import METRE
from efes_sim.station.config import Station
from efes_sim.station.config.route_data import aspect_for

# No train of a campaign needs more track behind a signal.
_AMPLE_ROOM = 1000 * METRE


class Entrance(NamedTuple):
    """An open end from which a train reaches a signal without passing a point."""

    end: str
    distance: int


class RouteMap:
    """Answers questions about the routes of a station with a layout. It holds no state of a run."""

    def __init__(self, station: Station) -> None:
        assert station.railway is not None
        self._station = station
        self.layout, self.routes = station.railway.layout, station.railway.routes
        self.open_ends = [end for end in self.layout.ends if self.layout.is_open_end(end)]
        self.entrances: dict[str, Entrance] = {}
        """By the first signal that a train meets."""
        for end in self.open_ends:
            self._add_entrance(end)
        self._ending_at: defaultdict[str, list[Route]] = defaultdict(list)
        for route in filter(self.can_clear, self.routes):
            self._ending_at[route.exit].append(route)
        self._room: dict[str, int] = {}

    def can_clear(self, route: Route) -> bool:
        return route.obstacle is None and aspect_for(self._station, route) is not None

    def leading_to(self, route: Route) -> Sequence[Route]:
        return self._ending_at.get(route.entry, ())

    def following(self, route: Route) -> list[Route]:
        return [each for each in self.routes.starting_at(route.exit) if self.can_clear(each)]

    def needed_by(self, route: Route) -> list[str]:
        """Return the ids of the elements and parts on which the route depends."""
        names = [
            route.entry,
            *route.locked_points,
            *route.proved_sections,
            *route.path.level_crossings,
            *route.flank.signals,
        ]
        return [name for name in dict.fromkeys(names) if name in self._station.owners]

    def running_time(self, route: Route, top_speed: float) -> int:
        """Return the time from the entry to the exit without braking. `top_speed` is in metres a second."""
        return sum(
            time_for(stretch.length, min(top_speed, self.layout.speed_on(stretch.track)))
            for stretch in route.path.stretches
        )

    def room_behind(self, signal: str) -> int:
        """Return the length of track that there is before a signal, however the points lie."""
        if signal not in self._room:
            track, at, forward = self.layout.location_of(signal)
            self._room[signal] = self._distance_to_buffer(Location(track, at, not forward))
        return self._room[signal]

    def _distance_to_buffer(self, start: Location) -> int:
        shortest, ways = _AMPLE_ROOM, [(start, 0)]
        best: dict[Location, float] = {}
        while ways:
            way, distance = ways.pop()
            distance += self._rest_of_track(way)
            if distance >= min(shortest, best.get(way, math.inf)):
                continue
            best[way] = distance
            if self.layout.end_ahead(way.track, way.forward).buffer:
                shortest = distance
            ways += [(beyond, distance) for beyond in self.layout.ways_beyond(way.track, way.forward)]
        return shortest

    def _rest_of_track(self, way: Location) -> int:
        return self.layout.tracks[way.track].length - way.at if way.forward else way.at

    def _add_entrance(self, end: str) -> None:
        layout, way, distance = self.layout, self.layout.ends[end], 0
        while True:
            marks = layout.landmarks[way.track]
            for mark in marks if way.forward else reversed(marks):
                if mark.forward == way.forward and layout.function_of(mark.name) in ("main", "shunt"):
                    self.entrances[mark.name] = Entrance(end, distance + abs(mark.at - way.at))
                    return
            if not layout.end_ahead(way.track, way.forward).joint:
                return
            distance += self._rest_of_track(way)
            way = layout.beyond_joint(way.track, way.forward)


def time_for(distance: int, speed: float) -> int:
    """Return the time for a distance in millimetres, at a speed in metres a second."""
    return round(distance / METRE / speed * SECOND)
