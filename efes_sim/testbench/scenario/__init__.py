"""Scenario files, and playing their steps on a simulation under any clock."""

from efes_sim.testbench.scenario.player import Player as Player
from efes_sim.testbench.scenario.reader import (
    Scenario as Scenario,
    load_scenarios as load_scenarios,
    read_scenarios as read_scenarios,
    read_steps as read_steps,
)
