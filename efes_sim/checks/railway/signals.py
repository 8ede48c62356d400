"""The rules on a signal at proceed: what must be so when it clears, and for as long as it stays clear."""

from collections.abc import Sequence

from efes_sim.base.trace.text import seconds
from efes_sim.checks.railway.clearing import Clearing, Find
from efes_sim.checks.railway.clearings import Clearings
from efes_sim.checks.railway.locking import LockingRules
from efes_sim.checks.railway.needs import Need, needs_of, unmet_needs
from efes_sim.checks.railway.reports import VACANT, Reports
from efes_sim.checks.railway.requests import Requests
from efes_sim.checks.railway.route_choice import choose_routes
from efes_sim.elements.behaviour import Meaning
from efes_sim.railway.layout_file import Railway
from efes_sim.station.simulation import Simulation

_NO_CONNECTION = "proceed_without_connection"


class SignalRules:
    """Judges each command to proceed, and each report that a cleared signal depends on."""

    def __init__(
        self,
        simulation: Simulation,
        reports: Reports,
        requests: Requests,
        clearings: Clearings,
        locking: LockingRules,
        find: Find,
    ) -> None:
        assert simulation.station.railway is not None
        self._railway: Railway = simulation.station.railway
        self._agenda = simulation.agenda
        self._reports = reports
        self._requests = requests
        self._clearings = clearings
        self._locking = locking
        self._find = find

    def clear(self, signal: str, meaning: Meaning) -> Clearing:
        """Freeze the path of a signal that is commanded to proceed, and judge that command."""
        route, *twins = choose_routes(self._railway, signal, meaning, self._reports, self._requests)
        clearing = Clearing(route, meaning, self._agenda.now, twins)
        earlier = self._clearings.last.get(signal)
        self._clearings.begin(clearing)
        if not route.exit:
            self._report_lost_way(clearing)
            return clearing
        unmet = unmet_needs(clearing, self._reports, at_clearing=True)
        # The first finding ends a run, so causes come before what follows from them.
        self._report_unmet(clearing, [need for need in unmet if need.role == "point"])
        self._check_request(clearing, earlier)
        self._locking.check_conflicts(clearing)
        self._report_unmet(clearing, [need for need in unmet if need.role != "point"])
        self._locking.check_held_routes(clearing)
        for need in needs_of(clearing, at_clearing=False):
            if self._reports.latest(need.name).value != need.value:
                self._watch(clearing, need.name)
        return clearing

    def _report_lost_way(self, clearing: Clearing) -> None:
        """The path ends at a facing point that has no end position."""
        layout = self._railway.layout
        last = clearing.route.path.end
        name = layout.end_ahead(last.track, last.forward).point
        element = layout.blades[name].element if name else None
        story = f"signal {clearing.signal} was cleared at {seconds(clearing.since)}"
        if element and not self._reports.positions(element, clearing.signal):
            latest = self._reports.latest(element)
            rule = "proceed_over_unset_point" if latest.value else _NO_CONNECTION
            story += f" over the facing point {element}, although {self._reports.what_was_known(element)}"
            self._find(rule, story, clearing.signal, clearing)
        else:
            self._find("wrong_route", f"{story} for a way that has no exit", clearing.signal, clearing)

    def _rule_for(self, need: Need) -> str:
        return _NO_CONNECTION if self._reports.latest(need.name).value is None else need.rule

    def _report_unmet(self, clearing: Clearing, needs: Sequence[Need]) -> None:
        for need in needs:
            wanted = f"It needs {need.role} {need.name} {need.value.replace('activated_', '')}"
            story = f"{clearing}. {wanted}, and {self._reports.what_was_known(need.name, need.value)}"
            self._find(self._rule_for(need), story, clearing.signal, clearing)

    def _check_request(self, clearing: Clearing, earlier: Clearing | None) -> None:
        route, signal, table = clearing.route, clearing.signal, self._railway.routes
        if self._follows_another(clearing):
            return
        if table.is_listed and route.name not in table.by_name:
            self._find("wrong_route", f"{clearing}, which is not in the route table", signal, clearing)
            return
        if not self._requests.are_known or table.by_name.get(route.name) is not route:
            return
        request = self._requests.take(route)
        standing = [each for each in self._requests.at(signal) if not each.is_surely_cancelled]
        if request:
            clearing.cancelled_at = request.cancelled_at
            if request.is_surely_cancelled and request.cancelled_at is not None:
                self.demand_stop(clearing, request.cancelled_at)
        elif earlier and earlier.route is route and earlier.must_stop_since is not None and not standing:
            self.demand_stop(clearing, earlier.must_stop_since)
        elif earlier and earlier.route is route:
            clearing.cancelled_at = earlier.cancelled_at
            story = (
                f"{clearing}, with no new request since it went to stop at {seconds(earlier.ended_at or 0)}"
            )
            self._find("cleared_without_request", story, signal, clearing)
        elif standing:
            wanted = standing[-1]
            story = f"route {wanted.routes[0].name} was requested at {seconds(wanted.time)}, and {clearing}"
            self._find("wrong_route", story, signal, clearing)
        else:
            self._find("cleared_without_request", f"{clearing}, with no request", signal, clearing)

    def _follows_another(self, clearing: Clearing) -> bool:
        """Return whether the signal stands inside a route, and may be cleared as a part of it."""
        routes = [each.route for each in self._clearings.all()]
        routes += [route for request in self._requests.all() for route in request.routes]
        return any(clearing.signal in route.path.passed_signals for route in routes)

    def note_report(self, name: str) -> None:
        for clearing in self._clearings.at_proceed.values():
            needs = (need for need in needs_of(clearing, at_clearing=False) if need.name == name)
            if any(self._reports.latest(name).value != need.value for need in needs):
                self._watch(clearing, name)

    def _watch(self, clearing: Clearing, name: str) -> None:
        report = self._reports.latest(name)

        def check() -> None:
            if clearing.ended_at is not None:
                return
            latest = self._reports.latest(name)
            if latest.time == report.time and latest.known_by > report.known_by:  # A fault has delayed it.
                self._watch(clearing, name)
            for need in unmet_needs(clearing, self._reports, at_clearing=False):
                if need.name == name and not self._may_be_own_train(clearing, name):
                    known = self._reports.what_was_known(name, need.value)
                    link = ". Then" if latest.time >= clearing.since else ", just after"
                    story = f"{clearing}{link} {known}, and {self._reports.no_stop(clearing.signal, name)}"
                    self._find(self._rule_for(need), story, clearing.signal, clearing)

        self._reports.after_allowance(report.known_by, clearing.signal, check)

    def _may_be_own_train(self, clearing: Clearing, section: str) -> bool:
        """Return whether a vehicle in the first section looks like the train that stood before the signal."""
        route, allowance = clearing.route, self._reports.allowance(clearing.signal)
        if len(route.sections) < 2 or section != route.sections[0]:
            return False
        approach = (
            each for name in route.path.approach_sections for each in self._reports.possible(name, allowance)
        )
        return self._reports.latest(section).value == "occupied" and any(
            each.value != VACANT for each in approach
        )

    def demand_stop(self, clearing: Clearing, cancelled_at: int) -> None:
        clearing.cancelled_at = min(cancelled_at, clearing.cancelled_at or cancelled_at)
        clearing.must_stop_since = cancelled_at

        def check() -> None:
            is_due = clearing.must_stop_since == cancelled_at and clearing.passed_at is None
            if not is_due or clearing.ended_at is not None:
                return
            story = f"the route was cancelled at {seconds(cancelled_at)}"
            if clearing.since == self._agenda.now:
                story += f", and then {clearing}"
            else:
                story = f"{clearing}. Then {story}, and {self._reports.no_stop(clearing.signal)}"
            self._find("proceed_after_cancellation", story, clearing.signal, clearing)

        self._reports.after_allowance(cancelled_at, clearing.signal, check)
