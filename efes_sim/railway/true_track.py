"""The track as it truly is: where the blades lead, and what the signals tell a driver."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from efes_sim.elements.behaviour import Part
from efes_sim.railway.layout import Blades, Interval, Landmark, Layout, Location
from efes_sim.railway.paths import Stretch
from efes_sim.railway.routes import Route, RouteTable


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
        self.fouling_zones: dict[tuple[str, int], list[tuple[str, Interval]]] = {}
        """By the name of a point or a diamond, and one of its sides: the zone with its track."""
        for track, zones in layout.fouling.items():
            for side, zone in zones:
                self.fouling_zones.setdefault((zone.name, side), []).append((track, zone))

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

    def signs_on(self, stretch: Stretch) -> Sequence[Landmark]:
        """Return the signals and markers on the rest of this track that face a train, in running order."""
        marks = [
            mark
            for mark in self.layout.landmarks[stretch.track]
            if mark.forward is stretch.forward and stretch.distance_to(mark.at) >= stretch.distance
        ]
        return marks if stretch.forward else marks[::-1]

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

    def way_to_signal(self, location: Location, authority: Authority, *, only_at_stop: bool) -> list[Stretch]:
        """Return the track ahead, up to the next signal that a train must obey, or the next one at stop."""
        way: list[Stretch] = []
        for stretch in self.way_from(location):
            for mark in self.signs_on(stretch):
                if self.concerns(mark.name, authority):
                    following = self.authority_from(mark.name)
                    if following is None or not only_at_stop:
                        return [*way, stretch._replace(end=mark.at)]
                    authority = following
            way.append(stretch)
        return way
