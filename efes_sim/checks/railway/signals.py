"""The rules on a signal at proceed: what must be so when it clears, and for as long as it stays clear."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

from efes_protocol.units import SECOND
from efes_sim.base.trace.text import seconds
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.railway.clearing import Clearing
from efes_sim.checks.railway.clearings import Clearings
from efes_sim.checks.railway.reports import PROTECTED, VACANT, Reports
from efes_sim.checks.railway.requests import Requests
from efes_sim.elements.behaviour import Meaning
from efes_sim.railway.layout import POSITIONS, Blades
from efes_sim.railway.layout_file import Railway
from efes_sim.railway.paths import Path, signal_paths, usable_legs, walk
from efes_sim.railway.routes import Route, section_in_overlap
from efes_sim.railway.train import Train
from efes_sim.station.simulation import Simulation

_NO_CONNECTION = "proceed_without_connection"


class Find(Protocol):
    def __call__(
        self,
        rule: str,
        story: str,
        element: str,
        clearing: Clearing | None = None,
        *,
        is_doubtful: bool = False,
    ) -> None:
        """Report a broken rule. `element` got the wrong command, or did not get the right one.

        One that `is_doubtful` is at most a warning.
        """


class Need(NamedTuple):
    """A report without which a signal must not show proceed."""

    rule: str
    name: str
    value: str
    role: str
    """Such as "section" or "flank point"."""


class Movement(NamedTuple):
    """A command to a point, whose outcome has not been reported yet."""

    target: str
    time: int


def needs_of(clearing: Clearing, *, at_clearing: bool) -> Iterator[Need]:
    route = clearing.route
    for name, position in route.points.items():
        yield Need("proceed_over_unset_point", name, position, "point")
    # From then on the train occupies its own path, and the rule on replacement takes over.
    is_in_use = clearing.passed_at is not None
    for name in () if clearing.is_on_sight or is_in_use else route.sections:
        if at_clearing or name not in route.non_replacing:
            yield Need("proceed_into_occupied_section", name, VACANT, "section")
    if is_in_use:
        return
    for name in route.path.level_crossings:
        yield Need("proceed_over_open_crossing", name, PROTECTED, "level crossing")
    if route.overlap:
        yield from (
            Need("overlap_not_secured", *each, "overlap point") for each in route.overlap.points.items()
        )
        yield from (
            Need("overlap_not_secured", name, VACANT, "overlap section") for name in route.overlap.sections
        )
    yield from (Need("flank_not_protected", *each, "flank point") for each in route.flank.points.items())
    yield from (Need("flank_not_protected", name, "stop", "flank signal") for name in route.flank.signals)
    yield from (Need("flank_not_protected", name, VACANT, "flank section") for name in route.flank.sections)


class SignalRules:
    """Judges each command to a signal, and each report that a cleared signal depends on."""

    def __init__(
        self, simulation: Simulation, reports: Reports, requests: Requests, clearings: Clearings, find: Find
    ) -> None:
        assert simulation.station.railway is not None
        self.movements: dict[str, Movement] = {}
        self._simulation = simulation
        self._railway: Railway = simulation.station.railway
        self._agenda = simulation.agenda
        self._reports = reports
        self._requests = requests
        self._clearings = clearings
        self._find = find

    # A signal clears

    def clear(self, signal: str, meaning: Meaning) -> Clearing:
        """Freeze the path of a signal that is commanded to proceed, and judge that command."""
        route = self._choose_route(signal, meaning)
        clearing = Clearing(route, meaning, self._agenda.now)
        earlier = self._clearings.last.get(signal)
        self._clearings.begin(clearing)
        if not route.exit:
            self._report_lost_way(clearing)
            return clearing
        unmet = self._unmet(clearing, at_clearing=True)
        # The first finding ends a run, so causes come before what follows from them.
        self._report_unmet(clearing, [need for need in unmet if need.role == "point"])
        self._check_request(clearing, earlier)
        self._check_conflicts(clearing)
        self._report_unmet(clearing, [need for need in unmet if need.role != "point"])
        self._check_held_routes(clearing)
        for need in needs_of(clearing, at_clearing=False):
            if self._reports.latest(need.name).value != need.value:
                self._watch(clearing, need.name)
        return clearing

    def _positions(self, point: str, signal: str) -> list[str]:
        """Return the end positions that the interlocking may believe in, the newest first."""
        allowance = self._reports.allowance(signal)
        believed = [report.value for report in self._reports.possible(point, allowance)]
        movement = self.movements.get(point)
        is_outstanding = movement is not None and self._agenda.now <= movement.time + allowance
        if movement and is_outstanding and self._reports.link_of(signal).is_calm:
            believed = [value for value in believed if value == movement.target]
        return [value for value in believed if value in POSITIONS and value]

    def _choose_route(self, signal: str, meaning: Meaning) -> Route:
        """Of the routes that the reports allow, return the one that speaks best for the interlocking."""
        layout, table = self._railway.layout, self._railway.routes
        is_shunt = meaning == "shunt" or layout.function_of(signal) == "shunt"

        def lies(route: Route) -> bool:
            facing = (point for point in route.path.points if point.is_facing and point.element)
            return not route.obstacle and all(
                point.position in self._positions(point.element or "", signal) for point in facing
            )

        def legs(blades: Blades) -> Sequence[str]:
            if blades.element is None:
                return usable_legs(blades)
            return [blades.convert(position) for position in self._positions(blades.element, signal)[:1]]

        candidates = [route for route in table.starting_at(signal) if lies(route)]
        if not candidates or (is_shunt and not table.is_listed):
            path = next(signal_paths(layout, signal, legs, is_shunt=is_shunt), None) or _no_path(
                self._railway, signal
            )
            same = [route for route in candidates if route.exit == path.exit]
            return (
                same[0]
                if same
                else Route(f"{signal}-{path.exit or '?'}", signal, path.exit or "", path, is_shunt)
            )
        wanted = {
            route: (not request.is_surely_cancelled, request.time)
            for request in self._requests.at(signal)
            for route in request.routes
        }

        def merit(route: Route) -> tuple[object, ...]:
            is_sound = not self._unmet(Clearing(route, meaning, 0), at_clearing=True)
            is_latest = all(self._reports.latest(name).value == side for name, side in route.points.items())
            return route in wanted, is_sound, is_latest, wanted.get(route, ()), -len(route.proved_sections)

        return max(candidates, key=merit)

    def _report_lost_way(self, clearing: Clearing) -> None:
        """The path ends at a facing point that has no end position."""
        layout = self._railway.layout
        last = clearing.route.path.end
        name = layout.end_ahead(last.track, last.forward).point
        element = layout.blades[name].element if name else None
        story = f"signal {clearing.signal} was cleared at {seconds(clearing.since)}"
        if element and not self._positions(element, clearing.signal):
            latest = self._reports.latest(element)
            rule = "proceed_over_unset_point" if latest.value else _NO_CONNECTION
            story += f" over the facing point {element}, although {self._what_was_known(element)}"
            self._find(rule, story, clearing.signal, clearing)
        else:
            self._find("wrong_route", f"{story} for a way that has no exit", clearing.signal, clearing)

    def _unmet(self, clearing: Clearing, *, at_clearing: bool) -> list[Need]:
        allowance = self._reports.allowance(clearing.signal)

        def may_hold(need: Need) -> bool:
            if at_clearing and need.value in POSITIONS:
                return need.value in self._positions(need.name, clearing.signal)
            return self._reports.may_be(need.name, need.value, allowance)

        return [need for need in needs_of(clearing, at_clearing=at_clearing) if not may_hold(need)]

    def _what_was_known(self, name: str, value: str = "") -> str:
        movement = self.movements.get(name)
        latest = self._reports.latest(name)
        if (
            movement
            and movement.target != value
            and latest.time <= movement.time + self._reports.link_of(name).delay
        ):
            return (
                f"{name} was commanded {movement.target} at {seconds(movement.time)}, and has not got there"
            )
        first = self._reports.first_other_than(name, value)
        return self._reports.in_words(name, first if first and first.value == latest.value else latest)

    def _rule_for(self, need: Need) -> str:
        return _NO_CONNECTION if self._reports.latest(need.name).value is None else need.rule

    def _report_unmet(self, clearing: Clearing, needs: Sequence[Need]) -> None:
        for need in needs:
            wanted = f"It needs {need.role} {need.name} {need.value.replace('activated_', '')}"
            story = f"{clearing}. {wanted}, and {self._what_was_known(need.name, need.value)}"
            self._find(self._rule_for(need), story, clearing.signal, clearing)

    def _check_conflicts(self, clearing: Clearing) -> None:
        for other in list(self._clearings.at_proceed.values()):
            if other is not clearing and (conflict := _conflict(other, clearing)):
                rule, what = conflict
                story = f"{clearing}, while {other.signal} has shown proceed since {seconds(other.since)}, "
                story += f"for route {other.route.name}. {what}"
                self.unless_replaced(
                    other,
                    clearing.signal,
                    partial(self._find, rule, story, clearing.signal, clearing),
                    otherwise=partial(self._check_held_routes, clearing),
                )

    def unless_replaced(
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
            self._after_allowance(self._agenda.now, clearing.signal, decide)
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

    def _check_held_routes(self, clearing: Clearing) -> None:
        route = clearing.route
        for held in list(self._clearings.held(clearing.signal)):
            # The same route again leads the same way. If its train is in one of the sections, H2 says so.
            if held.route.name == route.name or _belong_together(held.route, route):
                continue
            # A movement on sight may join a train, or follow it.
            is_in_last_section = held.last_section_entered_at is not None
            if clearing.is_on_sight and (
                is_in_last_section or held.is_on_sight or held.signal == clearing.signal
            ):
                continue
            if shared := held.route.path.shared_with(route.path, max(0, held.head)):
                story = f"{held.train_story()}. Then {clearing}, over {shared} ahead of that train"
                self._find(
                    rule_for_held(held), story, clearing.signal, clearing, is_doubtful=bool(held.flickered)
                )
            elif holds_overlap(held, self._simulation) and (
                name := section_in_overlap(held.route, route.entry, route.sections)
            ):
                story = f"{held.train_story()}. Then {clearing}, over section {name} in that train's overlap"
                self._find(
                    "overlap_not_secured", story, clearing.signal, clearing, is_doubtful=bool(held.flickered)
                )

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

    # A signal stays clear

    def note_report(self, name: str) -> None:
        for clearing in self._clearings.at_proceed.values():
            needs = (need for need in needs_of(clearing, at_clearing=False) if need.name == name)
            if any(self._reports.latest(name).value != need.value for need in needs):
                self._watch(clearing, name)
            if name in clearing.told and clearing.replacement_due_since is not None:
                self._check_replacement(clearing)

    def _watch(self, clearing: Clearing, name: str) -> None:
        report = self._reports.latest(name)

        def check() -> None:
            if clearing.ended_at is not None:
                return
            if (
                latest := self._reports.latest(name)
            ).time == report.time and latest.known_by > report.known_by:
                self._watch(clearing, name)
            for need in self._unmet(clearing, at_clearing=False):
                if need.name == name and not self._may_be_own_train(clearing, name):
                    known = self._what_was_known(name, need.value)
                    link = ". Then" if self._reports.latest(name).time >= clearing.since else ", just after"
                    story = f"{clearing}{link} {known}, and {self._still(clearing, name)}"
                    self._find(self._rule_for(need), story, clearing.signal, clearing)

        self._after_allowance(report.known_by, clearing.signal, check)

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

    def _still(self, clearing: Clearing, reporter: str | None = None) -> str:
        allowed = f"{self._simulation.station.reaction_time / SECOND:g} s to react"
        if reporter and self._reports.latest(reporter).value is None:
            notice = time_to_notice(self._reports.link_of(reporter).spec)
            allowed = f"{notice / SECOND:g} s to notice the loss, and {allowed}"
        late = f"at {seconds(self._agenda.now)} {clearing.signal} still had no command to stop"
        return f"{late}. The interlocking has {allowed}"

    def _after_allowance(self, known_by: int, signal: str, call: Callable[[], object]) -> None:
        """Call once an answer to what was known by then must have reached the signal."""
        # A fault that begins meanwhile makes the allowance longer.
        due = known_by + self._reports.allowance(signal) + 1
        if due <= self._agenda.now:
            call()
        else:
            self._agenda.call_at(due, self._after_allowance, known_by, signal, call)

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
                story = f"{clearing}. Then {story}, and {self._still(clearing)}"
            self._find("proceed_after_cancellation", story, clearing.signal, clearing)

        self._after_allowance(cancelled_at, clearing.signal, check)

    # A train passes

    def expect_replacement(self, clearing: Clearing, train: Train) -> None:
        """Replacement may wait until the tail has passed the signal and the head is in a second section."""
        if (section := _replacing_section(clearing.route)) is None:
            return
        path = clearing.route.path
        behind = max((span.end for span in path.spans if span.name in path.approach_sections), default=0)
        start = next(span.start for span in path.sections if span.name == section)

        def due() -> None:
            clearing.replacement_due_since = self._agenda.now
            self._check_replacement(clearing)

        train.call_at(clearing.origin + max(start, behind + train.length - 1), due)

    def note_second_train(self, clearing: Clearing, train: Train) -> None:
        """A delayed replacement counts on the first train going on. It must not wait for one that stands."""
        known = [clearing.standing_since, min(clearing.told.values(), default=None)]
        latest = self._agenda.now - self._reports.allowance(clearing.signal)
        if not clearing.is_on_sight and all(time is not None and time < latest for time in known):
            story = f"{clearing.train_story()}. Train {train.name} then passed it at proceed too"
            self._find("signal_not_replaced", story, clearing.signal, clearing)

    def _check_replacement(self, clearing: Clearing) -> None:
        section, since = _replacing_section(clearing.route), clearing.replacement_due_since
        if section not in clearing.told or since is None or section is None:
            return
        behind = clearing.route.path.approach_sections
        latest = max(
            clearing.told[section],
            *(since + self._reports.link_of(name).delay for name in (section, *behind)),
        )

        def check() -> None:
            if clearing.ended_at is None:
                story = f"{clearing.train_story()} and occupied {section}, and {self._still(clearing)}"
                self._find("signal_not_replaced", story, clearing.signal, clearing)

        self._after_allowance(latest, clearing.signal, check)


def _replacing_section(route: Route) -> str | None:
    candidates = route.sections[1:] or route.sections
    return next((name for name in candidates if name not in route.non_replacing), None)


def _no_path(railway: Railway, signal: str) -> Path:
    """Return the way up to the first facing point, for blades that lead round in a circle."""
    return next(walk(railway.layout, railway.layout.location_of(signal), lambda _: False, length=0))


def _belong_together(first: Route, second: Route) -> bool:
    """Return whether one signal stands inside the other's route, for the same direction."""
    return second.entry in first.path.passed_signals or first.entry in second.path.passed_signals


def _conflict(first: Clearing, second: Clearing) -> tuple[str, str] | None:
    """Return the rule that two signals at proceed break together, and why."""
    if _belong_together(first.route, second.route):
        return None
    shared = first.route.path.shared_with(second.route.path)
    are_opposing_shunts = first.is_on_sight and second.is_on_sight and shared and shared.startswith("track")
    if shared and not are_opposing_shunts:
        return "conflicting_signals", f"Both use {shared}"
    for one, other in ((first.route, second.route), (second.route, first.route)):
        if name := section_in_overlap(one, other.entry, other.sections):
            return "overlap_not_secured", f"Section {name} is in the overlap of {one.name}"
        if other.entry in one.flank.signals:
            return "flank_not_protected", f"{other.entry} must show stop to protect the flank of {one.name}"
    return None


def rule_for_held(clearing: Clearing) -> str:
    return "no_approach_locking" if clearing.passed_at is None else "route_not_held"


def holds_overlap(clearing: Clearing, simulation: Simulation) -> bool:
    """Return whether the overlap must still be locked for a train that runs towards it."""
    overlap, entered_at = clearing.route.overlap, clearing.last_section_entered_at
    if overlap is None or clearing.standing_since is not None or clearing.has_arrived:
        return False
    release_time = overlap.release_time or simulation.station.release_time
    return entered_at is None or simulation.agenda.now < entered_at + release_time
