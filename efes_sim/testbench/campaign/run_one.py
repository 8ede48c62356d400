"""Plays one run of a campaign, and sums it up."""

import traceback
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from efes_sim.base.files import InputError
from efes_sim.checks.violation import SLOW_FAILURES, Code, Violation
from efes_sim.testbench.campaign.fault_outcomes import FaultClassifier
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.job import VIRTUAL_DRIVER, CampaignJob, repeats_exactly
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.turn_timeout import AdaptiveTimeout, DrivesInLockstep
from efes_sim.testbench.jobs import TracedRun
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver, ScenarioRun
from efes_sim.testbench.scenario import Scenario

_ABOUT_REUSE = (
    'It says "reusable" in its hello. Leave that word out, to see whether it keeps state between runs'
)


class RunObserver(Protocol):
    """Is shown each run in real time."""

    def on_run_start(self, run: TracedRun) -> None:
        """This is the moment to listen to the run's trace."""

    def on_run_end(self, result: RunResult) -> None:
        """The run has ended."""


def run_one(campaign: Campaign, seed: int, number: int, driver: Driver = VIRTUAL_DRIVER) -> RunSummary:
    """Plan one run with the usual planner, and play it."""
    return plan_and_play(CampaignJob.of(campaign, seed, driver), number)


def plan_and_play(job: CampaignJob, number: int, observer: RunObserver | None = None) -> RunSummary:
    """Play a run of the job. In lockstep, the first run and each failure are played again."""
    driver = job.driver
    try:
        scenario = job.planner.scenario(number)
    except Exception as error:
        if _ends_campaign(error, driver):
            raise
        return RunSummary.of(number, _result_of_exception(error, job.planner.name_of(number), 0))
    if number == 0 and isinstance(driver, DrivesInLockstep) and driver.is_reusable:
        # A process that has played before is then compared with a fresh one.
        play(scenario, number, driver, timeout=job.timeout)
    summary = play(scenario, number, driver, observer, job.timeout, confirms=True)
    if summary.code is Code.PROGRAM_HUNG:  # Its own message has a timeout that depends on the earlier runs.
        summary = replace(summary, message=str(summary.cause))
    return with_listed_faults(summary, job.campaign)


def with_listed_faults(summary: RunSummary, campaign: Campaign) -> RunSummary:
    """Leave out the faults of other kinds, which were only the way to a state or to another handshake."""
    listed = {choice.kind for choice in campaign.faults}
    return replace(summary, faults=tuple(fault for fault in summary.faults if fault.kind in listed))


def play(
    scenario: Scenario,
    number: int = 0,
    driver: Driver = VIRTUAL_DRIVER,
    observer: RunObserver | None = None,
    timeout: AdaptiveTimeout | None = None,
    *,
    confirms: bool = False,
) -> RunSummary:
    """Play a scenario. Where runs repeat exactly, an exception in the simulator only fails the run.

    With `confirms`, a lockstep program must do the same again if the run fails, or if its number is 0.
    """
    classifier = FaultClassifier(scenario.station, driver.setup.sides)
    run = None
    try:
        run = driver.prepare(scenario)
        if observer:
            observer.on_run_start(TracedRun.of(run))
        run.trace.listen(classifier.on_record)
        with _applied(timeout, driver, run):
            result = driver.play(run)
        if confirms and (result.failure or number == 0):
            result = _confirmed(result, run, driver)
    except Exception as error:
        if _ends_campaign(error, driver):
            raise
        result = _result_of_exception(error, scenario.name, run.simulation.agenda.now if run else 0)
    if observer:
        observer.on_run_end(result)
    return summary_of(number, result, classifier, driver)


def summary_of(number: int, result: RunResult, classifier: FaultClassifier, driver: Driver) -> RunSummary:
    # With --fail-on warning, a warning is the run's failure.
    warnings = classifier.warnings if driver.fail_on == "error" else None
    railway = classifier.routes.activity if classifier.routes else None
    return RunSummary.of(number, result, classifier.outcomes, classifier.rows, warnings, railway)


def _applied(
    timeout: AdaptiveTimeout | None, driver: Driver, run: ScenarioRun
) -> AbstractContextManager[None]:
    if timeout and isinstance(driver, DrivesInLockstep):
        return timeout.applied_to(driver, run)
    return nullcontext()


def _confirmed(result: RunResult, run: ScenarioRun, driver: Driver) -> RunResult:
    failure = result.failure
    # Each takes long, so only the first run with such a cause is played again, by the shrinker.
    if failure and failure.code in SLOW_FAILURES:
        return result
    difference = driver.repeats(run)
    if difference is None:
        return result
    if failure:  # Such failures may still be several problems.
        difference = replace(difference, cause=f"{difference.cause}: {failure.cause or failure.code.value}")
    if isinstance(driver, DrivesInLockstep) and driver.is_reusable:
        difference = replace(difference, instead=f"{difference.instead}. {_ABOUT_REUSE}")
    return replace(result, failure=difference)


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
