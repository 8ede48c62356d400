"""Scenario files, and playing their steps on a simulation in either runtime."""

from efes_sim.scenario.outcome import Failure as Failure, Outcome as Outcome
from efes_sim.scenario.player import Player as Player
from efes_sim.scenario.reader import (
    Scenario as Scenario,
    load_scenarios as load_scenarios,
    read_scenarios as read_scenarios,
    read_steps as read_steps,
)
from efes_sim.scenario.run import ScenarioRun as ScenarioRun
