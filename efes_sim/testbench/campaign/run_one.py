"""Plays one run in virtual time."""

import traceback
from dataclasses import replace
from pathlib import Path

from efes_sim.testbench.campaign.fault_outcomes import FaultClassifier
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.plan import scenario_for
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario


def run_one(campaign: Campaign, seed: int, number: int) -> RunSummary:
    """Never raises: an exception in the simulator is a finding."""
    try:
        result = play(scenario_for(campaign, seed, number), number)
    except Exception as error:
        return RunSummary(number, *_explain(error), 0, (), ())
    # The systematic mode starts other kinds too, but only as its way to a state.
    listed = {choice.kind for choice in campaign.faults}
    return replace(result, faults=tuple(each for each in result.faults if each.kind in listed))


def play(scenario: Scenario, number: int = 0) -> RunSummary:
    tally = FaultClassifier(scenario.station)
    simulation = None
    try:
        run = ScenarioRun(scenario)
        simulation = run.simulation
        simulation.trace.listen(tally.see)
        return tally.result(number, run.play())
    except Exception as error:
        return tally.result_with(number, *_explain(error), simulation.agenda.now if simulation else 0)


def _explain(error: Exception) -> tuple[str, str]:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{type(error).__name__} in {frame.name} of {Path(frame.filename).name}"
    return f"exception: {where}", f"{where}, line {frame.lineno}: {error}"
