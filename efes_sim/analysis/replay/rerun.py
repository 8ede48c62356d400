"""A scenario played again, only as far as its records are asked for."""

from collections import deque
from collections.abc import Iterator

from efes_sim.analysis.replay.difference import as_written
from efes_sim.analysis.replay.inputs import Inputs
from efes_sim.base.trace import Record
from efes_sim.runtime.virtual import join_in_memory
from efes_sim.station.links.traffic import PROFILES
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import Scenario, ScenarioRun


def rerun(scenario: Scenario, inputs: Inputs) -> Iterator[Record]:
    simulation = Simulation(scenario.station, seed=inputs.seed)
    fresh: deque[Record] = deque()
    simulation.trace.with_frames = inputs.frames
    simulation.trace.with_rasta_frames = True  # As in every trace file.
    simulation.trace.listen(lambda record: fresh.append(as_written(record)))
    for connection in simulation.connections.values() if inputs.traffic else ():
        connection.measure_traffic(PROFILES["sci"])
    join_in_memory(simulation)
    run = ScenarioRun(scenario, simulation)
    try:
        run.start()
        while run.outcome is None:
            while fresh:
                yield fresh.popleft()
            simulation.agenda.step()
    except Exception as error:  # A run that crashed has a trace too, up to this point.
        fresh.append(Record(simulation.agenda.now, None, "exception", {"error": repr(error)}))
    yield from fresh
