"""The rules on commands that move a point or open a level crossing."""

from functools import partial

from efes_sim.base.trace.text import seconds
from efes_sim.checks.railway.clearing import Clearing
from efes_sim.checks.railway.clearings import Clearings
from efes_sim.checks.railway.reports import VACANT, Reports
from efes_sim.checks.railway.signals import Find, SignalRules, holds_overlap, rule_for_held
from efes_sim.station.simulation import Simulation


class LockingRules:
    """Holds each such command against the sections, the cleared signals and the routes with a train."""

    def __init__(
        self, simulation: Simulation, reports: Reports, clearings: Clearings, signals: SignalRules, find: Find
    ) -> None:
        assert simulation.station.railway is not None
        self._simulation = simulation
        self._layout = simulation.station.railway.layout
        self._reports = reports
        self._clearings = clearings
        self._signals = signals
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
            route = clearing.route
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
            self._signals.unless_replaced(
                clearing, point, partial(self._find, rule, story, point), check_held
            )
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
            route = held.route
            if route.locked_points.get(point, target) == target:
                continue
            story = f"{held.train_story()}. Then {command}"
            if point in route.points:
                if _is_ahead_of_tail(held, point):
                    self._report_held(
                        rule_for_held(held),
                        f"{story}, while the train had not cleared the point",
                        point,
                        held,
                    )
            elif point in route.flank.points:
                if held.tail < _first_junction(held):
                    self._report_held(
                        "flank_not_protected", f"{story}, which protects its flank", point, held
                    )
            elif holds_overlap(held, self._simulation):
                self._report_held("overlap_not_secured", f"{story}, which is in its overlap", point, held)

    def _report_held(self, rule: str, story: str, element: str, held: Clearing) -> None:
        self._find(rule, story, element, held, is_doubtful=bool(held.flickered))

    def open_crossing(self, crossing: str) -> None:
        """Judge a Cd_Deactivation."""
        command = f"level crossing {crossing} was commanded to open at {seconds(self._simulation.agenda.now)}"
        check_held = partial(self._check_held_crossing, crossing, command)
        for clearing in list(self._clearings.at_proceed.values()):
            if crossing in clearing.route.path.level_crossings and clearing.train is None:
                report = partial(self._find, "crossing_opened_early", f"{clearing}. Then {command}", crossing)
                self._signals.unless_replaced(clearing, crossing, report, check_held)
        check_held()

    def _check_held_crossing(self, crossing: str, command: str) -> None:
        for held in list(self._clearings.held(crossing, also_arrived=True)):
            distance = held.route.path.level_crossings.get(crossing)
            if distance is not None and held.tail < distance:
                story = f"{held.train_story()}. Then {command}, while the train had not cleared the crossing"
                self._report_held("crossing_opened_early", story, crossing, held)


def _is_ahead_of_tail(clearing: Clearing, point: str) -> bool:
    return any(each.element == point and each.distance > clearing.tail for each in clearing.route.path.points)


def _first_junction(clearing: Clearing) -> int:
    """The table does not say what a flank point protects. So it is held for the first point or diamond."""
    path = clearing.route.path
    return min([*(point.distance for point in path.points), *path.diamonds.values()], default=0)
