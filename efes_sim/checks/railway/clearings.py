"""Which signals are cleared, and which routes must still be held for a train."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal

from efes_sim.base.trace.data import RouteData
from efes_sim.checks.railway.clearing import Clearing
from efes_sim.checks.railway.reports import VACANT, Reports
from efes_sim.checks.railway.requests import Requests
from efes_sim.railway.occupancy import shared_length
from efes_sim.railway.routes import Route
from efes_sim.railway.train import Train
from efes_sim.station.simulation import Simulation


class Clearings:
    """Follows each clearing and its train. It judges nothing, and writes the `route` records."""

    def __init__(self, simulation: Simulation, reports: Reports, requests: Requests) -> None:
        assert simulation.traffic is not None
        self.at_proceed: dict[str, Clearing] = {}
        self.with_train: list[Clearing] = []
        """Those whose train has passed the signal or cannot stop before it, and has not left the path."""
        self.last: dict[str, Clearing] = {}
        """By signal."""
        self.on_passed_cleanly: Callable[[Clearing], object] = lambda clearing: None
        self._simulation = simulation
        self._agenda = simulation.agenda
        self._traffic = simulation.traffic
        self._reports = reports
        self._requests = requests

    def begin(self, clearing: Clearing) -> None:
        self.at_proceed[clearing.signal] = self.last[clearing.signal] = clearing
        for earlier in list(self.with_train):
            if earlier.signal == clearing.signal and not earlier.is_entered:
                self.drop(earlier)
        approach = clearing.route.path.approach_sections
        clearing.occupied.update(name for name in approach if self._reports.latest(name).value != VACANT)
        clearing.unreported = [
            train for train in self._traffic.trains.values() if self._is_unreported(train, clearing.route)
        ]
        self._record(clearing, "cleared")

    def _is_unreported(self, train: Train, route: Route) -> bool:
        sections = (name for name in train.sections if name in route.sections)
        return (
            train.is_on_track
            and all(self._reports.latest(name).value == VACANT for name in sections)
            and any(
                part.track == each.track and shared_length(part, each) > 0
                for part in train.body()
                for each in route.path.stretches
            )
            and not any(self.protects(clearing) for clearing in self.of(train))
        )

    def end(self, signal: str) -> None:
        """The signal is commanded to stop, or shows it."""
        clearing = self.at_proceed.pop(signal, None)
        if clearing is None:
            return
        clearing.ended_at = self._agenda.now
        self._record(clearing, "replaced")
        if clearing.train is None:
            for train in self._traffic.trains.values():
                distance = train.distance_to(signal) if train.speed else None
                if distance is not None and distance < train.braking_distance:
                    self._attach(clearing, train, train.odometer + distance)
                    break

    def cancel(self, clearing: Clearing) -> None:
        if clearing.cancelled_at is None:
            clearing.cancelled_at = self._agenda.now
        if clearing.standing_since is not None:
            self.drop(clearing)

    def drop(self, clearing: Clearing) -> None:
        if clearing in self.with_train:
            self.with_train.remove(clearing)

    def all(self) -> list[Clearing]:
        return list(dict.fromkeys((*self.at_proceed.values(), *self.with_train)))

    def of(self, train: Train) -> list[Clearing]:
        return [clearing for clearing in self.with_train if clearing.train is train]

    # Trains

    def note_arrival(self, train: Train, exit: str) -> None:
        for clearing in self.of(train):
            if clearing.route.exit == exit:
                self._arrive(clearing)

    def note_pass(self, clearing: Clearing, train: Train) -> None:
        clearing.passed_at = self._agenda.now
        path = clearing.route.path
        self._attach(clearing, train, train.odometer + path.layout.lead_of(path.start))
        self._record(clearing, "passed")

    def _attach(self, clearing: Clearing, train: Train, origin: int) -> None:
        clearing.train, clearing.origin = train, origin
        self.with_train.append(clearing)
        path = clearing.route.path
        behind = (name for name in path.approach_sections if name in train.sections)
        reports = filter(None, (self._reports.first_other_than(name, VACANT) for name in behind))
        clearing.approach_known_by = min((report.known_by for report in reports), default=None)

        def enter_last_section() -> None:
            clearing.last_section_entered_at = self._agenda.now

        if path.sections:
            train.call_at(origin + path.sections[-1].start, enter_last_section)
        train.call_at(origin + path.length + train.length - 1, partial(self._leave, clearing))

    def _leave(self, clearing: Clearing) -> None:
        if clearing in self.with_train:
            self._arrive(clearing)
            self.drop(clearing)
            if not clearing.is_misleading and clearing.cancelled_at is None:
                self.on_passed_cleanly(clearing)

    def _arrive(self, clearing: Clearing) -> None:
        if clearing.passed_at is not None and not clearing.has_arrived:
            clearing.has_arrived = True
            self._record(clearing, "arrived")

    def note_event(self, name: str, event: str) -> None:
        for clearing in list(self.with_train):
            train = clearing.train
            if train is None or train.name != name:
                continue
            if event == "stops":
                self._stop(clearing, train)
            elif event == "starts":
                clearing.has_waited_long |= not self._is_within_release_time(clearing)
                clearing.standing_since = None
            elif event in ("reverses", "removed", "leaves"):
                self.drop(clearing)

    def _stop(self, clearing: Clearing, train: Train) -> None:
        if clearing.standing_since is None:
            clearing.standing_since = self._agenda.now
        if train.values["before"] == clearing.route.exit:
            clearing.is_at_exit = True
            self._arrive(clearing)
        # With its train at a stand, the operator may release a route.
        elif clearing.passed_at is None or clearing.cancelled_at is not None:
            self.drop(clearing)

    # Reports

    def note_report(self, name: str) -> None:
        report = self._reports.latest(name)
        for clearing in self.all():
            path = clearing.route.path
            ends = [span.end for span in path.spans if span.name == name]
            if not ends and name not in path.approach_sections:
                continue
            if report.value != VACANT:
                if name in clearing.route.sections:
                    clearing.told.setdefault(name, report.known_by)
                    # In the only section of a route, any vehicle looks like its train's arrival.
                    clearing.is_misleading |= len(path.sections) == 1 and not clearing.is_entered
                    clearing.is_misleading |= clearing.flickered not in (None, name)
                if report.value is not None:
                    clearing.occupied.add(name)
            elif name in clearing.occupied:
                clearing.occupied.discard(name)
                self._note_vacancy(clearing, name, max(ends, default=0))

    @staticmethod
    def _note_vacancy(clearing: Clearing, section: str, end: int) -> None:
        """A section has become vacant. That is in order if the train has left it for another."""
        train, is_in_path = clearing.train, section in clearing.route.sections
        if list(clearing.told) == [section] and not clearing.is_entered:
            clearing.flickered = section
        elif train is None:
            clearing.is_misleading |= is_in_path
        else:
            clearing.is_misleading |= clearing.tail < end - 1 or not train.sections

    # What must be held

    def held(self, receiver: str, *, also_arrived: bool = False) -> Iterator[Clearing]:
        """Yield those that the interlocking must have held when it sent a command that arrives now."""
        for clearing in self.with_train:
            known_by = self._train_known_by(clearing)
            is_known = (
                known_by is not None and known_by + self._reports.allowance(receiver) < self._agenda.now
            )
            if is_known and self.protects(clearing) and (also_arrived or not clearing.is_at_exit):
                yield clearing

    def protects(self, clearing: Clearing) -> bool:
        """Return whether the interlocking had all that it needs to keep the path safe for the train."""
        train, known_by = clearing.train, self._train_known_by(clearing)
        if train is None or known_by is None or clearing.is_misleading:
            return False
        if all(self._reports.latest(name).value == VACANT for name in train.sections):
            return False
        released_at = self._released_at(clearing)
        if released_at is not None and released_at < known_by + self._simulation.station.reaction_time:
            return False
        if clearing.passed_at is None and released_at is not None:
            return self._agenda.now < released_at + self._simulation.station.release_time
        return self._is_within_release_time(clearing) and not clearing.has_waited_long

    def _train_known_by(self, clearing: Clearing) -> int | None:
        times = [clearing.approach_known_by, *(clearing.told.values() if clearing.is_entered else ())]
        return min((time for time in times if time is not None), default=None)

    def _released_at(self, clearing: Clearing) -> int | None:
        """Return the first moment at which the interlocking may have decided to give the route up."""
        times = [clearing.cancelled_at]
        is_by_train = clearing.passed_at is not None and self._requests.are_known
        if clearing.ended_at is not None and not is_by_train:
            times.append(clearing.ended_at - self._reports.allowance(clearing.signal))
        return min((time for time in times if time is not None), default=None)

    def _is_within_release_time(self, clearing: Clearing) -> bool:
        since = clearing.standing_since
        return since is None or self._agenda.now < since + self._simulation.station.release_time

    def _record(self, clearing: Clearing, event: Literal["cleared", "passed", "arrived", "replaced"]) -> None:
        route = clearing.route
        data: RouteData = {"route": route.name, "entry": route.entry, "exit": route.exit, "event": event}
        if clearing.train and event in ("passed", "arrived"):
            data["train"] = clearing.train.name
        self._simulation.trace.record(route.entry, "route", data)
