"""Scenario files, and playing their steps on a simulation in either runtime."""

from efes_sim.scenario.outcome import Failure, Outcome
from efes_sim.scenario.player import Player
from efes_sim.scenario.reader import Scenario, load_scenarios, read_scenarios, read_steps
from efes_sim.scenario.run import ScenarioRun

__all__ = [
    "Failure",
    "Outcome",
    "Player",
    "Scenario",
    "ScenarioRun",
    "load_scenarios",
    "read_scenarios",
    "read_steps",
]
