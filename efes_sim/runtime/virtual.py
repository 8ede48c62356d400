"""Virtual time: the agenda is worked off as fast as it goes, and the same inputs give the same trace."""

from collections.abc import Hashable
from dataclasses import dataclass

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.checks.zero_time_loop import loop_of, most_in_an_instant
from efes_sim.station.links.pipeline import Pipeline
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import RunResult, ScenarioRun

_CALLS_FOR_A_STEP = 20


def join_in_memory(elements: Simulation, interlocking: Simulation | None = None) -> None:
    """Lay a virtual link for each connection, inside one simulation or between two on one agenda."""
    for name, connection in elements.connections.items():
        element = connection.ends[Side.ELEMENT].scp
        partner = (interlocking or elements).connections[name].ends[Side.INTERLOCKING].scp
        for start, end in ((element, partner), (partner, element)):
            start.frames_out.connect(_Wire(elements.agenda, connection.spec.link.delay, end.frames_in).carry)


@dataclass(slots=True)
class _Wire:
    """One direction of a virtual link."""

    agenda: Agenda
    delay: int
    end: Pipeline

    def carry(self, frame: bytes, route: Hashable) -> None:
        self.agenda.call_at(self.agenda.now + self.delay, self.end.carry, frame, route)


def run_virtual(run: ScenarioRun) -> RunResult:
    agenda, scenario = run.simulation.agenda, run.scenario
    many_calls = range(4 * most_in_an_instant(scenario.station) + _CALLS_FOR_A_STEP * len(scenario.steps))
    join_in_memory(run.simulation)
    run.start()
    while True:
        before = agenda.now
        for _ in many_calls:
            if run.outcome is not None:
                return run.outcome
            agenda.step()
        # A loop of timers need leave no record, and then no invariant sees it.
        if agenda.now == before:
            run.report(loop_of(len(many_calls)))
