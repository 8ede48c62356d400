"""Virtual time: the agenda is worked off as fast as it goes, and the same inputs give the same trace."""

from collections.abc import Hashable

from efes_sim.agenda import Agenda
from efes_sim.links.pipeline import Pipeline
from efes_sim.scenario import Outcome, ScenarioRun
from efes_sim.sides import Side
from efes_sim.simulation import Simulation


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
    join_in_memory(run.simulation)
    run.start()
    step = run.simulation.agenda.step
    while run.outcome is None:
        step()
    return run.outcome
