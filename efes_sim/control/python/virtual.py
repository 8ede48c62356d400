"""Stations and scenarios in virtual time."""

import os
from dataclasses import replace

from efes_sim.base.trace import Record
from efes_sim.control.python.station import ExpectationError, StationSource, SteppedStation, read_source, warn
from efes_sim.runtime.virtual import join_in_memory, run_virtual
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import Failure, Scenario, ScenarioRun, load_scenarios
from efes_sim.testbench.scenario.step import PlacedStep

__tracebackhide__ = True


class VirtualStation(SteppedStation[None]):
    """Elements and the built-in interlocking. Time passes only inside a step. Made by `open_station`."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._start()

    def _play(self, step: PlacedStep) -> None:
        results: list[Failure | None] = []
        self._player.play([step], results.append)
        while not results:
            self._simulation.agenda.step()
        if results[0]:
            raise ExpectationError(str(results[0]))


def open_station(source: StationSource, *, seed: int = 0) -> VirtualStation:
    """Start a station in virtual time, from its file or from a dict of that form. It needs no closing."""
    simulation = Simulation(read_source(source), seed=seed)
    join_in_memory(simulation)
    return VirtualStation(simulation)


def run_scenario(path: str | os.PathLike[str], *, seed: int | None = None) -> None:
    """Run a scenario file in virtual time, under each of its baselines. Raises ExpectationError.

    A `seed` takes the place of the file's.
    """
    for scenario in load_scenarios(os.fspath(path)):
        play_scenario(scenario if seed is None else replace(scenario, seed=seed))


def play_scenario(scenario: Scenario, records: list[Record] | None = None) -> None:
    warn(scenario.warnings)
    simulation = Simulation(scenario.station, seed=scenario.seed)
    if records is not None:
        simulation.trace.listen(records.append)
    outcome = run_virtual(ScenarioRun(scenario, simulation))
    if outcome.failure:
        raise ExpectationError(f"{outcome.name}\n{outcome.failure}")
