"""Virtual time: the agenda is worked off as fast as it goes, and the same inputs give the same trace."""

from collections.abc import Hashable

from efes_sim.agenda import Agenda
from efes_sim.checks.progress import loop_of, most_in_an_instant
from efes_sim.links.pipeline import Pipeline
from efes_sim.scenario import Outcome, ScenarioRun
from efes_sim.sides import Side
from efes_sim.simulation import Simulation

_CALLS_FOR_A_STEP = 20


def join_in_memory(elements: Simulation, interlocking: Simulation | None = None) -> None:
    """Lay a virtual link for each connection, inside one simulation or between two on one agenda."""
    for name, connection in elements.connections.items():
        element = connection.ends[Side.ELEMENT].scp
        partner = (interlocking or elements).connections[name].ends[Side.INTERLOCKING].scp
        _lay_wire(elements.agenda, connection.spec.link.delay, element.frames_out, partner.frames_in)
        _lay_wire(elements.agenda, connection.spec.link.delay, partner.frames_out, element.frames_in)


def _lay_wire(agenda: Agenda, delay: int, start: Pipeline, end: Pipeline) -> None:
    call_at = agenda.call_at

    def carry(frame: bytes, route: Hashable) -> None:
        call_at(agenda.now + delay, end.carry, frame, route)

    start.connect(carry)


def run_virtual(run: ScenarioRun) -> Outcome:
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
