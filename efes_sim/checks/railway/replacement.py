"""The rule that a signal goes to stop behind a train (H8)."""

from efes_sim.checks.railway.clearing import Clearing, Find
from efes_sim.checks.railway.reports import Reports
from efes_sim.railway.routes import Route
from efes_sim.railway.train import Train
from efes_sim.station.simulation import Simulation


class ReplacementRule:
    """Is told of each train that passes a cleared signal, and of each report."""

    def __init__(self, simulation: Simulation, reports: Reports, find: Find) -> None:
        self._agenda = simulation.agenda
        self._reports = reports
        self._find = find

    def note_report(self, clearing: Clearing, name: str) -> None:
        if name in clearing.told and clearing.replacement_due_since is not None:
            self._check_replacement(clearing)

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
                late = self._reports.no_stop(clearing.signal)
                story = f"{clearing.train_story()} and occupied {section}, and {late}"
                self._find("signal_not_replaced", story, clearing.signal, clearing)

        self._reports.after_allowance(latest, clearing.signal, check)


def _replacing_section(route: Route) -> str | None:
    candidates = route.sections[1:] or route.sections
    return next((name for name in candidates if name not in route.non_replacing), None)
