"""Shows a simulation's trace to the invariants."""

from collections.abc import Callable

from efes_sim.checks.invariant import Evidence, Invariant, Violation
from efes_sim.checks.selection import BUILT_IN, Selection
from efes_sim.checks.view import View
from efes_sim.simulation import Simulation
from efes_sim.trace import Record


class Watch:
    """Make it before the simulation starts."""

    def __init__(
        self, simulation: Simulation, selection: Selection, report: Callable[[Violation], None]
    ) -> None:
        station = simulation.station
        self._views = {name: View(spec) for name, spec in station.elements.items()}
        evidence = Evidence(station, simulation.sides, simulation.agenda, self._views, report)
        self._own = [each(evidence) for each in selection.own()]
        self._interested: dict[tuple[str | None, str], list[Invariant]] = {}
        checkable = [each for each in BUILT_IN if selection.safety and {*each.needs} <= {*simulation.sides}]
        for name, spec in station.elements.items():
            for invariant in (each(evidence, spec) for each in checkable):
                for kind in invariant.kinds:
                    self._interested.setdefault((name, kind), []).append(invariant)
        simulation.trace.listen(self._see)

    def _see(self, record: Record) -> None:
        if record.element in self._views:
            self._views[record.element].see(record)
        for invariant in self._interested.get((record.element, record.kind), ()):
            invariant.see(record)
        for invariant in self._own:
            invariant.see(record)
