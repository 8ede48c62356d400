"""Plays one run of a campaign, and sums it up."""

import traceback
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from efes_sim.base.files import InputError
from efes_sim.checks.violation import Code, Violation
from efes_sim.testbench.campaign.fault_outcomes import FaultClassifier
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.job import VIRTUAL_DRIVER, CampaignJob, repeats_exactly
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver, ScenarioRun
from efes_sim.testbench.scenario import Scenario


class RunObserver(Protocol):
    """Is told of each run that is played in its own process."""

    def on_run_start(self, run: ScenarioRun) -> None:
        """The run is about to be played, so this is the moment to listen to its trace."""

    def on_run_end(self, result: RunResult) -> None:
        """The run has ended."""


def run_one(campaign: Campaign, seed: int, number: int, driver: Driver = VIRTUAL_DRIVER) -> RunSummary:
    """Plan one run with the usual planner, and play it."""
    return plan_and_play(CampaignJob.of(campaign, seed, driver), number)


def plan_and_play(job: CampaignJob, number: int, observer: RunObserver | None = None) -> RunSummary:
    try:
        scenario = job.planner.scenario(number)
    except Exception as error:
        if _ends_campaign(error, job.driver):
            raise
        return RunSummary.of(number, _result_of_exception(error, job.planner.name_of(number), 0))
    summary = play(scenario, number, job.driver, observer)
    # The systematic mode starts other kinds too, but only as its way to a state.
    listed = {choice.kind for choice in job.campaign.faults}
    return replace(summary, faults=tuple(fault for fault in summary.faults if fault.kind in listed))


def play(
    scenario: Scenario, number: int = 0, driver: Driver = VIRTUAL_DRIVER, observer: RunObserver | None = None
) -> RunSummary:
    """Play a scenario. Where runs repeat exactly, an exception in the simulator only fails the run."""
    classifier = FaultClassifier(scenario.station, driver.setup.sides)
    run = None
    try:
        run = driver.prepare(scenario)
        if observer:
            observer.on_run_start(run)
        run.trace.listen(classifier.on_record)
        result = driver.play(run)
    except Exception as error:
        if _ends_campaign(error, driver):
            raise
        result = _result_of_exception(error, scenario.name, run.simulation.agenda.now if run else 0)
    if observer:
        observer.on_run_end(result)
    return RunSummary.of(number, result, classifier.outcomes, classifier.rows)


def _ends_campaign(error: Exception, driver: Driver) -> bool:
    # No scenario could bring this exception back, so its traceback is all that the user gets.
    if not repeats_exactly(driver.setup):
        return True
    # A program under test that cannot be started or reached would fail every run in the same way.
    return driver.setup.dut is not None and isinstance(error, InputError)


def _result_of_exception(error: Exception, name: str, duration: int) -> RunResult:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{type(error).__name__} in {frame.name} of {Path(frame.filename).name}"
    failure = Violation(
        Code.EXCEPTION,
        "the simulator to run without an error",
        f"{where}, line {frame.lineno}: {error}",
        cause=f"exception: {where}",
        time=duration,
        place=name,
    )
    return RunResult(name, name, duration, failure)
