"""The rule that a lawful request is carried out. An interlocking that does nothing passes all the others.

The field cannot see an interlocking's locks. So a request counts as lawful only when nothing can stand
against it in any design: each earlier request for a conflicting route has surely ended, and no fault is near.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from efes_protocol.units import MINUTE, SECOND
from efes_sim.base.trace.text import seconds
from efes_sim.checks.railway.clearing import Clearing, Find
from efes_sim.checks.railway.reports import VACANT, Reports
from efes_sim.railway.layout import POSITIONS
from efes_sim.railway.routes import Route, conflict_between
from efes_sim.station.config import Station
from efes_sim.station.config.route_data import aspect_for
from efes_sim.station.simulation import Simulation

# Release timers are national, and the user may not have told us theirs.
_LONGEST_USUAL_RELEASE = 3 * MINUTE
_MARGIN = 5 * SECOND


def longest_release(station: Station) -> int:
    """Return the time after which any interlocking has released a cancelled route."""
    return max(station.release_time, _LONGEST_USUAL_RELEASE) + _MARGIN + station.reaction_time


def setting_time(station: Station, route: Route) -> int:
    """Return the time within which a route clears, even if its elements are worked one after the other."""
    names = (route.entry, *route.locked_points, *route.path.level_crossings)
    specs = [station.elements[name] for name in names if name in station.elements]  # A marker is no element.
    times = (spec.kind.operating_time(spec.settings, spec.timers) + 2 * spec.link.delay for spec in specs)
    return sum(times) + (len(specs) + 1) * station.reaction_time + _MARGIN


def sections_at_points(route: Route) -> list[str]:
    """Return the sections that an interlocking may need vacant to throw the points of a route.

    Where no section holds a point, it may ask for all that end there.
    """
    layout, found = route.path.layout, list[str]()
    for point in route.locked_points:
        found += layout.point_sections[point]
        for blades in () if layout.point_sections[point] else layout.blades.values():
            if blades.element == point:
                found += [
                    name for way in blades.legs.values() for name in layout.sections_at(way.track, way.at)
                ]
    return found


@dataclass(eq=False)
class _Claim:
    """A request whose route may be locked, or stored for later."""

    routes: Sequence[Route]
    time: int
    is_demanded: bool
    is_disturbed: bool = False
    """Whether a section of it was not vacant at some time, after which a cancellation may be refused."""


class Availability:
    """Follows the requests, and demands that a lawful one clears its signal."""

    def __init__(self, simulation: Simulation, reports: Reports, find: Find) -> None:
        assert simulation.station.railway is not None
        self.is_on = True
        """False once something has happened whose effect on the interlocking is unknown."""
        self._simulation = simulation
        self._station = simulation.station
        self._layout = simulation.station.railway.layout
        self._agenda = simulation.agenda
        self._reports = reports
        self._find = find
        self._claims: list[_Claim] = []
        self._thrown_at: dict[str, int] = {}

    def may_be_locked(self, entry: str) -> int:
        """Return for how many requests a route from this signal may be locked or stored."""
        return sum(claim.routes[0].entry == entry for claim in self._claims)

    def note_request(self, routes: Sequence[Route]) -> None:
        for earlier in self._recent_claims():
            earlier.is_demanded &= not any(
                conflict_between(one, other) for one in routes for other in earlier.routes
            )
        claim = _Claim(routes, self._agenda.now, is_demanded=all(map(self._is_lawful, routes)))
        claim.is_disturbed = any(self._reports.latest(name).value != VACANT for name in _sections(routes))
        # Two claims for a route are never released, so a third would say nothing more.
        if sum(each.routes == routes for each in self._claims) < 2:
            self._claims.append(claim)
        if claim.is_demanded:
            within = max(setting_time(self._station, route) for route in routes)
            self._agenda.call_later(within, self._check, claim, within)

    def note_cancellation(self, routes: Sequence[Route], surely: Sequence[Route]) -> None:
        """The cancellation may be meant for any of the `routes`."""
        entries = {route.entry for route in routes}
        claims = [claim for claim in self._claims if claim.routes[0].entry in entries]
        for claim in claims:
            claim.is_demanded = False
        if len(claims) == 1 and set(claims[0].routes) <= set(surely):
            self._agenda.call_later(longest_release(self._station), self._release_if_undisturbed, claims[0])

    def note_throw(self, point: str) -> None:
        self._thrown_at[point] = self._agenda.now
        for claim in self._recent_claims():
            claim.is_demanded &= not any(point in route.locked_points for route in claim.routes)

    def _recent_claims(self) -> list[_Claim]:
        """A cyclic interlocking may take two requests of one cycle in either order."""
        return [
            claim for claim in self._claims if self._agenda.now <= claim.time + self._station.reaction_time
        ]

    def note_clearing(self, signal: str) -> None:
        for claim in self._claims:
            if claim.routes[0].entry == signal:
                claim.is_demanded = False

    def note_report(self, name: str) -> None:
        value = self._reports.latest(name).value
        is_section = name in self._layout.settings.sections
        for claim in self._claims if value is None or (is_section and value != VACANT) else ():
            if any(name in self._needed(route) for route in claim.routes):
                claim.is_demanded, claim.is_disturbed = False, True

    def note_clean_passage(self, clearing: Clearing) -> None:
        route = clearing.route
        claims = [claim for claim in self._claims if route in claim.routes]
        links = [self._reports.link_of(name) for name in self._needed(route)]
        is_calm = all(
            link.touched is None or link.touched[0] + _MARGIN < claims[0].time for link in links if claims
        )
        if len(claims) == 1 and is_calm and route.is_detected:
            wait = longest_release(self._station) if route.overlap else _MARGIN + self._station.reaction_time
            self._agenda.call_later(wait, self._release_if_vacant, claims[0], route)

    def _release_if_vacant(self, claim: _Claim, route: Route) -> None:
        allowance = self._reports.allowance(route.entry)
        reports = (report for name in route.sections for report in self._reports.possible(name, allowance))
        if claim in self._claims and all(report.value == VACANT for report in reports):
            self._claims.remove(claim)

    def _release_if_undisturbed(self, claim: _Claim) -> None:
        if claim in self._claims and not claim.is_disturbed:
            self._claims.remove(claim)

    def _needed(self, route: Route) -> list[str]:
        """Return all that an interlocking may look at for this route."""
        sections = sections_at_points(route)
        elements = [route.entry, *route.locked_points, *route.path.level_crossings, *route.flank.signals]
        if route.exit in self._layout.settings.signals:
            elements.append(route.exit)
        return [*elements, *route.proved_sections, *sections]

    def _is_lawful(self, route: Route) -> bool:
        if route.obstacle or aspect_for(self._station, route) is None:
            return False
        if any(conflict_between(route, other) for claim in self._claims for other in claim.routes):
            return False
        allowance, now = self._reports.allowance(route.entry), self._agenda.now
        for name in self._needed(route):
            link, (report, *older) = self._reports.link_of(name), self._reports.possible(name, allowance)
            if (
                link.established_at is None
                or link.established_at + allowance >= now
                or not self._is_sound(name)
            ):
                return False
            if name in self._layout.settings.sections and (older or report.value != VACANT):
                return False
            if name in route.locked_points:
                thrown_at = self._thrown_at.get(name)
                is_thrown = thrown_at is not None and now < thrown_at + setting_time(self._station, route)
                if is_thrown or report.value not in POSITIONS:
                    return False
        return True

    def _is_sound(self, name: str) -> bool:
        link = self._reports.link_of(name)
        # The reports show all that is wrong with a section, but not with a point, a lamp or a barrier.
        is_worn = link.is_worn and name not in self._layout.settings.sections
        return link.is_calm and not (is_worn or link.is_tampered or link.has_fault)

    def _check(self, claim: _Claim, within: int) -> None:
        route = claim.routes[0]
        needed = self._needed(route)
        touched = (self._reports.link_of(name).touched for name in needed)
        if not (self.is_on and claim.is_demanded) or any(each and each[0] >= claim.time for each in touched):
            return
        story = (
            f"route {route.name} was requested at {seconds(claim.time)}, and {route.entry} got no "
            f"proceed command within {within // SECOND} s. Its sections were vacant, its elements were "
            "connected and had no fault, and no conflicting route was set"
        )
        self._find("request_not_carried_out", story, route.entry)


def _sections(routes: Sequence[Route]) -> list[str]:
    return [name for route in routes for name in route.proved_sections]
