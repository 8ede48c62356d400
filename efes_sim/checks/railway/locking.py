"""The rules on commands that a locked route forbids: to move a point, open a crossing, or clear a signal."""

from collections.abc import Callable
from functools import partial
from itertools import permutations

from efes_sim.base.trace.text import seconds
from efes_sim.checks.railway.clearing import Clearing, Find
from efes_sim.checks.railway.clearings import Clearings
from efes_sim.checks.railway.needs import needs_of
from efes_sim.checks.railway.reports import VACANT, Reports
from efes_sim.checks.railway.requests import Requests
from efes_sim.railway.routes import belong_together, section_in_overlap
from efes_sim.station.simulation import Simulation


class LockingRules:
    """Holds each such command against the sections, the cleared signals and the routes with a train."""

    def __init__(
        self, simulation: Simulation, reports: Reports, clearings: Clearings, requests: Requests, find: Find
    ) -> None:
        assert simulation.station.railway is not None
        self._simulation = simulation
        self._layout = simulation.station.railway.layout
        self._reports = reports
        self._clearings = clearings
        self._requests = requests
        self._agenda = simulation.agenda
        self._find = find

    def throw(self, point: str, target: str) -> None:
        """Judge a Cd_Move_Point that starts a movement."""
        command = f"point {point} was commanded {target} at {seconds(self._simulation.agenda.now)}"
        allowance = self._reports.allowance(point)
        for section in self._layout.point_sections[point]:
            if not self._reports.may_be(section, VACANT, allowance):
                story = f"{command}, although {self._section_story(section)}"
                self._find("throw_in_occupied_section", story, point)
        check_held = partial(self._check_held_point, point, target, command)
        for clearing in list(self._clearings.at_proceed.values()):
            route = clearing.protected
            if route.locked_points.get(point, target) == target or (
                clearing.train and point not in route.points
            ):
                continue
            if clearing.train and not _is_ahead_of_tail(clearing, point):
                continue
            rule, where = "throw_in_cleared_route", "its path"
            if point not in route.points:
                is_flank = point in route.flank.points
                rule, where = (
                    ("flank_not_protected", "its flank")
                    if is_flank
                    else ("overlap_not_secured", "its overlap")
                )
            story = f"{clearing}, and needs {point} {route.locked_points[point]} in {where}. Then {command}"
            self._unless_replaced(clearing, point, partial(self._find, rule, story, point), check_held)
        check_held()

    def _section_story(self, section: str) -> str:
        report = self._reports.first_other_than(section, VACANT) or self._reports.latest(section)
        assert self._simulation.traffic is not None
        trains = [
            name for name, train in self._simulation.traffic.trains.items() if section in train.sections
        ]
        return self._reports.in_words(section, report) + (f", with train {trains[0]} in it" if trains else "")

    def _check_held_point(self, point: str, target: str, command: str) -> None:
        for held in list(self._clearings.held(point)):
            route = held.protected
            if route.locked_points.get(point, target) == target:
                continue
            story = f"{held.train_story()}. Then {command}"
            if point in route.points:
                if _is_ahead_of_tail(held, point):
                    self._report_held(
                        _rule_for_held(held),
                        f"{story}, while the train had not cleared the point",
                        point,
                        held,
                    )
            elif point in route.flank.points:
                if held.tail < _first_junction(held):
                    self._report_held(
                        "flank_not_protected", f"{story}. That point protects the flank", point, held
                    )
            elif _holds_overlap(held, self._simulation):
                self._report_held(
                    "overlap_not_secured", f"{story}. That point is in the overlap", point, held
                )

    def _report_held(self, rule: str, story: str, element: str, held: Clearing) -> None:
        self._find(rule, story, element, held, is_doubtful=bool(held.flickered))

    def open_crossing(self, crossing: str) -> None:
        """Judge a Cd_Deactivation."""
        command = f"level crossing {crossing} was commanded to open at {seconds(self._simulation.agenda.now)}"
        check_held = partial(self._check_held_crossing, crossing, command)
        for clearing in list(self._clearings.at_proceed.values()):
            if crossing in clearing.route.path.level_crossings and clearing.train is None:
                report = partial(self._find, "crossing_opened_early", f"{clearing}. Then {command}", crossing)
                self._unless_replaced(clearing, crossing, report, check_held)
        check_held()

    def _check_held_crossing(self, crossing: str, command: str) -> None:
        for held in list(self._clearings.held(crossing, also_arrived=True)):
            distance = held.route.path.level_crossings.get(crossing)
            if distance is not None and held.tail < distance:
                story = f"{held.train_story()}. Then {command}, while the train had not cleared the crossing"
                self._report_held("crossing_opened_early", story, crossing, held)

    def check_conflicts(self, clearing: Clearing) -> None:
        for other in list(self._clearings.at_proceed.values()):
            if other is not clearing and (conflict := _conflict(other, clearing)):
                rule, what = conflict
                story = f"{clearing}, while {other.signal} has shown proceed since {seconds(other.since)}, "
                story += f"for route {other.route.name}. {what}"
                self._unless_replaced(
                    other,
                    clearing.signal,
                    partial(self._find, rule, story, clearing.signal, clearing),
                    otherwise=partial(self.check_held_routes, clearing),
                )

    def check_held_routes(self, clearing: Clearing) -> None:
        route = clearing.route
        for held in list(self._clearings.held(clearing.signal)):
            # The same route again leads the same way. If its train is in one of the sections, H2 says so.
            if held.route.name == route.name or belong_together(held.route, route):
                continue
            # A movement on sight may join a train, or follow it.
            is_in_last_section = held.last_section_entered_at is not None
            if clearing.is_on_sight and (
                is_in_last_section or held.is_on_sight or held.signal == clearing.signal
            ):
                continue
            if shared := held.route.path.shared_with(route.path, max(0, held.head)):
                story = f"{held.train_story()}. Then {clearing}, over {shared} ahead of that train"
                self._report_held(_rule_for_held(held), story, clearing.signal, held)
            elif _holds_overlap(held, self._simulation) and (
                name := section_in_overlap(held.protected, route.entry, route.sections)
            ):
                story = f"{held.train_story()}. Then {clearing}, over section {name} in that train's overlap"
                self._report_held("overlap_not_secured", story, clearing.signal, held)

    def _unless_replaced(
        self, clearing: Clearing, receiver: str, call: Callable[[], object], otherwise: Callable[[], object]
    ) -> None:
        """Judge a command to `receiver` that needs this signal at stop. The stop is on another link."""

        def decide() -> None:
            if clearing.ended_at is None:
                call()
            else:
                otherwise()

        link, own = self._reports.link_of(clearing.signal), self._reports.link_of(receiver)
        if self._may_be_replacing(clearing, receiver):
            self._reports.after_allowance(self._agenda.now, clearing.signal, decide)
        elif link.delay > own.spec.link.delay:
            self._agenda.call_later(link.delay - own.spec.link.delay + 1, decide)
        else:
            decide()

    def _may_be_replacing(self, clearing: Clearing, receiver: str) -> bool:
        """Return whether the interlocking had a reason for stop. If not, a stop follows the mistake."""
        if not self._requests.are_known or clearing.cancelled_at is not None or clearing.train is not None:
            return True
        allowance = self._reports.allowance(clearing.signal)
        for need in needs_of(clearing, at_clearing=False):
            reports = self._reports.possible(need.name, allowance)
            lately = [
                each
                for each in reports
                if each.time >= clearing.since - self._reports.link_of(need.name).delay
            ]
            doubts = [each for each in lately if each.value != need.value]
            if need.name == receiver:
                doubts = [each for each in doubts if each.time < self._agenda.now]
            if doubts or not self._reports.link_of(need.name).is_calm:
                return True
        return not self._reports.link_of(clearing.signal).is_calm


def _is_ahead_of_tail(clearing: Clearing, point: str) -> bool:
    return any(each.element == point and each.distance > clearing.tail for each in clearing.route.path.points)


def _first_junction(clearing: Clearing) -> int:
    """The table does not say what a flank point protects. So it is held for the first point or diamond."""
    return min(clearing.route.path.junctions, default=0)


def _conflict(first: Clearing, second: Clearing) -> tuple[str, str] | None:
    """Return the rule that two signals at proceed break together, and why."""
    if belong_together(first.route, second.route):
        return None
    shared = first.route.path.shared_with(second.route.path)
    are_opposing_shunts = first.is_on_sight and second.is_on_sight and shared and shared.startswith("track")
    if shared and not are_opposing_shunts:
        return "conflicting_signals", f"Both use {shared}"
    for one, other in permutations((first.protected, second.protected)):
        if name := section_in_overlap(one, other.entry, other.sections):
            return "overlap_not_secured", f"Section {name} is in the overlap of {one.name}"
        if other.entry in one.flank.signals:
            return "flank_not_protected", f"{other.entry} must show stop to protect the flank of {one.name}"
    return None


def _rule_for_held(clearing: Clearing) -> str:
    return "no_approach_locking" if clearing.passed_at is None else "route_not_held"


def _holds_overlap(clearing: Clearing, simulation: Simulation) -> bool:
    """Return whether the overlap must still be locked for a train that runs towards it."""
    overlap, entered_at = clearing.protected.overlap, clearing.last_section_entered_at
    if overlap is None or clearing.standing_since is not None or clearing.has_arrived:
        return False
    overlaps = (each.overlap for each in (clearing.route, *clearing.twins) if each.overlap)
    release_time = min(each.release_time or simulation.station.release_time for each in overlaps)
    return entered_at is None or simulation.agenda.now < entered_at + release_time
