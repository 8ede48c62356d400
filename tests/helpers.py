"""Runs scenarios that a test writes inline, and the command as a user would."""

import subprocess
import sys
from dataclasses import dataclass
from textwrap import dedent

from ruamel.yaml import YAML

from efes_sim.files import from_data
from efes_sim.runtime.virtual import run_virtual
from efes_sim.scenario import Outcome, ScenarioRun, read_scenarios
from efes_sim.simulation import Simulation

EFES_SIM = [sys.executable, "-m", "efes_sim"]


@dataclass
class Played:
    outcome: Outcome
    simulation: Simulation
    records: list

    def of_kind(self, kind, element=None):
        return [each for each in self.records if each.kind == kind and element in (None, each.element)]

    def telegrams(self, element=None, direction=None):
        """The data of each delivered telegram."""
        delivered = [each.data for each in self.of_kind("telegram", element)]
        return [each for each in delivered if direction in (None, each["direction"])]

    def requirements(self):
        return [each.data["requirement"] for each in self.records if each.data.get("requirement")]


def as_data(source):
    return YAML(typ="base").load(dedent(source)) if isinstance(source, str) else source


def scenario_of(station, steps):
    """Station and steps are each YAML text or plain data."""
    document = from_data({"station": as_data(station), "steps": as_data(steps)}, "test")
    (scenario,) = read_scenarios(document, "test")
    return scenario


def play_scenario(scenario, seed=0):
    simulation = Simulation(scenario.station, seed=seed)
    records = []
    simulation.trace.listen(records.append)
    return Played(run_virtual(ScenarioRun(scenario, simulation)), simulation, records)


def play(station, steps, *, seed=0, passes=True):
    """Play in virtual time, and assert the verdict."""
    played = play_scenario(scenario_of(station, steps), seed)
    assert played.outcome.passed == passes, str(played.outcome.failure or "the scenario passed")
    return played


def efes_sim(*arguments, timeout=120, **options):
    command = [*EFES_SIM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=timeout, **options)
