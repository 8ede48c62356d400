"""The track as it truly is: where the blades lead, and what the signals tell a driver."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

from efes_sim.elements.behaviour import Part
from efes_sim.railway.layout import Blades, Landmark, Layout, Location
from efes_sim.railway.paths import Stretch
from efes_sim.railway.routes import Route, RouteTable

_AT = attrgetter("at")


class Field(Protocol):
    """The simulated elements, as trains meet them. Each `name` is the id of an element or a part."""

    def true_state(self, name: str) -> str | None: ...

    def type_of(self, name: str) -> type[Part]: ...

    def act(self, name: str, action: str, arguments: Mapping[str, Any]) -> None: ...


class Authority(NamedTuple):
    """What the last signal has allowed a train."""

    is_on_sight: bool = True
    """The train stops short of other trains."""
    obeys_shunt_signals: bool = True
    route: Route | None = None
    """Only with a route table, whose routes may end at a marker or run past a main signal."""


NO_AUTHORITY = Authority()


class TrueTrack:
    """Answers what a train would meet at this moment. It knows nothing of what was detected or reported."""

    def __init__(self, layout: Layout, routes: RouteTable, field: Field) -> None:
        self.layout = layout
        self.field = field
        self._routes = routes
        self._requested: dict[str, Route] = {}

    def note_request(self, request: Mapping[str, str]) -> None:
        """Drivers are told where their route ends, if several listed routes lie over the same points."""
        for route in self._routes.matching(request)[:1]:
            self._requested[route.entry] = route

    def lie(self, blades: Blades) -> str | None:
        """Return the leg to which the blades lead."""
        if blades.element is None:
            return blades.settings.position
        position = self.field.true_state(blades.element)
        return position and blades.convert(position)

    def onward(self, track: str, forward: bool) -> Location | None:
        """Return the way on from the end of a track. None at an end, or if facing blades lie nowhere."""
        end = self.layout.end_ahead(track, forward)
        if end.joint:
            return self.layout.beyond_joint(track, forward)
        if end.point is None:
            return None
        blades = self.layout.blades[end.point]
        leg = self.lie(blades) if end.leg == "toe" else "toe"
        return next((way for name, way in blades.legs.items() if name == leg), None)

    def way_from(self, location: Location) -> Iterator[Stretch]:
        """Yield the track ahead, as the blades lie. In a ring it ends after one round."""
        distance, seen = 0, set()
        way: Location | None = location
        while way and way not in seen:
            seen.add(way)
            track, at, forward = way
            stretch = Stretch(
                track, at, self.layout.tracks[track].length if forward else 0, forward, distance
            )
            yield stretch
            distance += stretch.end - at if forward else at - stretch.end
            way = self.onward(track, forward)

    def signs_on(self, stretch: Stretch, *, facing_it: bool = True) -> Iterator[Landmark]:
        """Yield the signals and markers on the rest of this track, in running order.

        They are those for a train on the stretch, or else those for the other direction.
        """
        marks, forward = self.layout.landmarks[stretch.track], stretch.forward == facing_it
        if stretch.forward:
            indexes = range(bisect_left(marks, stretch.start, key=_AT), len(marks))
        else:
            indexes = range(bisect_right(marks, stretch.start, key=_AT) - 1, -1, -1)
        return (marks[index] for index in indexes if marks[index].forward is forward)

    def stops_every_train(self, name: str) -> bool:
        """Return whether a signal or a marker holds a train with any authority."""
        if self.layout.function_of(name) != "main" or name in self._signals_inside_routes:
            return False
        return self.field.true_state(name) in (None, "stop")

    @cached_property
    def _signals_inside_routes(self) -> frozenset[str]:
        routes = self._routes if self._routes.is_listed else ()
        return frozenset(name for route in routes for name in route.path.passed_signals)

    def concerns(self, name: str, authority: Authority) -> bool:
        """Return whether a train with this authority must obey a signal or a marker."""
        route, function = authority.route, self.layout.function_of(name)
        if route and name == route.exit:
            return True
        if route and name in route.path.passed_signals:
            return False
        return function == "main" or (function == "shunt" and authority.obeys_shunt_signals)

    def authority_from(self, name: str) -> Authority | None:
        """Return what a signal allows, or None if it means stop. A marker always does."""
        meaning = self.field.true_state(name) if self.layout.function_of(name) else None
        if meaning in (None, "stop"):
            return None
        is_shunt = meaning == "shunt" or self.layout.function_of(name) == "shunt"
        return Authority(is_shunt or meaning == "on_sight", is_shunt, self._route_from(name, is_shunt))

    def _route_from(self, signal: str, is_shunt: bool) -> Route | None:
        if not self._routes.is_listed:
            return None
        lying = [route for route in self._routes.starting_at(signal) if self._lies_for(route)]
        requested = self._requested.get(signal)
        return min(
            lying,
            key=lambda route: (route is not requested, route.is_shunt != is_shunt, route.path.length),
            default=None,
        )

    def _lies_for(self, route: Route) -> bool:
        facing = (point for point in route.path.points if point.is_facing and point.element)
        return all(self.field.true_state(point.element or "") == point.position for point in facing)

    def way_to_signal(self, location: Location, authority: Authority) -> list[Stretch]:
        """Return the track ahead, up to the next signal or marker that a train must obey."""
        way: list[Stretch] = []
        for stretch in self.way_from(location):
            for mark in self.signs_on(stretch):
                if self.concerns(mark.name, authority):
                    return [*way, stretch._replace(end=mark.at)]
            way.append(stretch)
        return way
