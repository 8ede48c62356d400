"""Decides whether the interlocking is to blame for an accident."""

from collections.abc import Iterator
from itertools import permutations

from efes_sim.base.trace.text import seconds
from efes_sim.checks.railway.clearing import Clearing
from efes_sim.checks.railway.clearings import Clearings
from efes_sim.checks.railway.reports import VACANT, Reports
from efes_sim.railway.train import Accident, Train
from efes_sim.station.simulation import Simulation


class Blame:
    """It is to blame if it broke a hazard rule first, or was told the truth about all that took part."""

    def __init__(self, simulation: Simulation, reports: Reports, clearings: Clearings) -> None:
        self._simulation = simulation
        self._reports = reports
        self._clearings = clearings
        # By train: why it runs without the interlocking's authority, and when it last stopped.
        self._unauthorised: dict[str, str] = {}
        self._stopped_at: dict[str, int] = {}
        # By train: when the interlocking forced a section clear under it, with no request.
        self._hidden: dict[str, tuple[int, str]] = {}
        # By element: when it last got a command that broke a rule, or missed one, and that rule.
        self._hazards: dict[str, tuple[int, str]] = {}

    def note_hazard(self, rule: str, element: str) -> None:
        self._hazards[element] = self._simulation.agenda.now, rule

    def note_unasked_clearing(self, train: str, section: str) -> None:
        self._hidden[train] = self._simulation.agenda.now, section

    def note_event(self, train: str, event: str, signal: str | None, *, is_cleared: bool) -> None:
        """`is_cleared` says that the signal which the train has passed was commanded to proceed."""
        reasons = {
            "enters": "has not passed a signal yet",
            "reverses": "was reversed, and has not passed a signal since",
            "passes at stop": f"was told to pass signal {signal} at stop",
            "passes": None
            if is_cleared
            else f"passed signal {signal}, which showed proceed without a command",
        }
        if event == "stops":
            self._stopped_at[train] = self._simulation.agenda.now
        elif event in ("leaves", "removed"):
            self._stopped_at.pop(train, None)
            self._unauthorised.pop(train, None)
            self._hidden.pop(train, None)
        elif reason := reasons.get(event):
            self._unauthorised[train] = reason
        elif event in reasons:
            self._unauthorised.pop(train, None)

    def verdict(self, accident: Accident) -> tuple[bool, str]:
        """Return whether the interlocking is to blame, and the reason as a sentence."""
        if hazard := self._earlier_hazard(accident):
            return True, f"Before that, the interlocking broke the rule {hazard}"
        hidden = [self._hidden[train.name] for train in accident.trains if train.name in self._hidden]
        if excuse := next(self._excuses(accident, trusts_reports=not hidden), None):
            return False, f"The interlocking is not to blame: {excuse}"
        for time, section in hidden:
            return True, f"The interlocking forced {section} clear at {seconds(time)}, with no request"
        return True, "No fault had a part in it, and the interlocking was told the truth"

    def _earlier_hazard(self, accident: Accident) -> str | None:
        names = [accident.element, *(train.values["passed"] for train in accident.trains)]
        clearings = (self._clearings.last.get(train.values["passed"]) for train in accident.trains)
        since = min((each.since for each in clearings if each), default=self._simulation.agenda.now)
        since = min(since, self._simulation.agenda.now - self._simulation.station.release_time)
        for train in accident.trains:
            names += [name for each in self._clearings.of(train) for name in each.route.locked_points]
        for name in names:
            time, rule = self._hazards.get(name or "", (-1, ""))
            if rule and time >= since:
                return f"{rule} at {seconds(time)}"
        return None

    def _excuses(self, accident: Accident, *, trusts_reports: bool) -> Iterator[str]:
        """A false report is no excuse if the interlocking has caused it."""
        first, *others = accident.trains
        clearings = self._clearings.of(first)
        since = min((each.since for each in clearings), default=self._simulation.agenda.now)
        moving = [train for train in others if train.speed or self._stopped_at.get(train.name, 0) > since]
        names = [accident.element] if accident.element else []
        for train in (first, *moving):
            names += [name for each in self._clearings.of(train) for name in _elements_of(each)]
        for train in (first, *moving):
            if train.name in self._unauthorised and (signal := train.values["passed"]) in self._reports.links:
                names.append(signal)
        yield from filter(None, (self._fault_on(name, since) for name in names))
        for train in (first, *moving):
            if reason := self._unauthorised.get(train.name):
                yield f"train {train.name} {reason}"
        if not trusts_reports:
            return
        for train in (first, *moving):
            yield from self._lack_of_protection(train)
        for train in others:
            if train not in moving and not any(self._sees(each, train) for each in clearings):
                yield f"no section of the route was reported occupied by train {train.name}"
        for train, other in permutations(accident.trains, 2):
            for each in self._clearings.of(train):
                if other in each.unreported:
                    yield f"no section was reported occupied by train {other.name} when {each}"

    def _fault_on(self, name: str, since: int) -> str | None:
        link = self._reports.link_of(name)
        if link.touched is None:
            return None
        time, what = link.touched
        if link.has_fault or link.has_failure or time + self._reports.allowance(name) >= since:
            return f"it was caused by the fault {what} on {link.spec.id}, at {seconds(time)}"
        return None

    def _lack_of_protection(self, train: Train) -> Iterator[str]:
        clearing = next(reversed(self._clearings.of(train)), None)
        if clearing is None or clearing.head > clearing.route.path.length:
            yield f"train {train.name} was on no route that had to be held for it"
        elif clearing.is_on_sight:
            yield f"train {train.name} ran on sight"
        elif not train.sections:
            yield f"train {train.name} was on undetected track"
        elif clearing.flickered or clearing.is_misleading:
            yield f"the sections of route {clearing.route.name} did not always show train {train.name}"
        elif not self._clearings.protects(clearing):
            yield f"the reports did not show train {train.name} in time, or its route could be released"

    def _sees(self, clearing: Clearing, train: Train) -> bool:
        sections = [name for name in train.sections if name in clearing.route.sections]
        reports = filter(None, (self._reports.first_other_than(name, VACANT) for name in sections))
        return any(
            report.known_by + self._reports.allowance(clearing.signal) < clearing.since for report in reports
        )


def _elements_of(clearing: Clearing) -> list[str]:
    route = clearing.route
    return [route.entry, *route.locked_points, *route.proved_sections, *route.path.approach_sections]
