"""Shows a simulation's trace to the invariants."""

import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from efes_sim.base.trace import Record
from efes_sim.checks.element_state import View
from efes_sim.checks.invariant import Evidence, Invariant, Violation
from efes_sim.checks.selection import BUILT_IN, Selection
from efes_sim.checks.zero_time_loop import Progress
from efes_sim.station.simulation import Simulation


class Watch:
    """Make it before the simulation starts."""

    def __init__(
        self, simulation: Simulation, selection: Selection, report: Callable[[Violation], None]
    ) -> None:
        station = simulation.station
        self._views = {name: View(spec) for name, spec in station.elements.items()}
        self._report = report
        self._progress = progress = Progress(station, report)
        evidence = Evidence(station, simulation.sides, simulation.agenda, self._views, report, progress.count)
        self._own = [each(replace(evidence, call=self._guard)) for each in selection.own()]
        self._interested: dict[tuple[str | None, str], list[Invariant]] = {}
        checkable = [each for each in BUILT_IN if selection.safety and {*each.needs} <= {*simulation.sides}]
        for name, spec in station.elements.items():
            for invariant in (each(evidence, spec) for each in checkable):
                for kind in invariant.kinds:
                    self._interested.setdefault((name, kind), []).append(invariant)
        simulation.trace.listen(self._see)

    def _see(self, record: Record) -> None:
        element, kind = record.element, record.kind
        if kind == "step":  # A scenario may have any number of steps in one instant.
            self._progress.start_afresh()
        self._progress.count(record.time)
        if kind in View.KINDS and element in self._views:
            self._views[element].see(record)
        for invariant in self._interested.get((element, kind), ()):
            invariant.see(record)
        for invariant in self._own:
            self._guard(invariant, partial(invariant.see, record))

    def _guard(self, invariant: Invariant, code: Callable[[], object]) -> None:
        try:
            code()
        except Exception as error:
            self._report(_violation(invariant, error))


def _violation(invariant: Invariant, error: Exception) -> Violation:
    """A plain `assert` is a natural way to write an invariant, and a slip in one is not our crash."""
    frame = traceback.extract_tb(error.__traceback__)[:2][-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    name, kind = type(invariant).__name__, type(error).__name__
    return Violation(
        f"{name}: {kind}", f"{name} to hold", f"{place} raised {kind}: {error}".removesuffix(": ")
    )
