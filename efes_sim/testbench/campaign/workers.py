"""The tasks that a campaign gives its workers, and this process as a worker. cluster.py adds Dask's."""

from dataclasses import dataclass, replace
from typing import Any

from efes_sim.base.files import from_data
from efes_sim.testbench.campaign.counterexample import (
    Counterexample,
    Document,
    describe_origin,
    document_of_run,
    document_without_run,
)
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.run_one import RunObserver, plan_and_play
from efes_sim.testbench.campaign.shrink import shrink_run
from efes_sim.testbench.jobs import KeptTrace
from efes_sim.testbench.scenario import read_scenarios
from efes_sim.testbench.workers import Task


@dataclass(frozen=True)
class Batch:
    """Plays the runs with these numbers."""

    numbers: range

    def __call__(self, job: CampaignJob, observer: RunObserver | None) -> list[RunSummary]:
        return [plan_and_play(job, number, observer) for number in self.numbers]


@dataclass(frozen=True)
class Shrink:
    """Makes a short counterexample of a failed run."""

    result: RunSummary

    def __call__(self, job: CampaignJob, observer: RunObserver | None) -> Counterexample:
        return shrink_run(job, self.result)


@dataclass(frozen=True)
class SaveUnshrunk:
    """Makes a counterexample without playing anything, because playing the run ends the process."""

    result: RunSummary
    with_steps: bool = True

    def __call__(self, job: CampaignJob, observer: RunObserver | None) -> Counterexample:
        make_document = document_of_run if self.with_steps else document_without_run
        origin = describe_origin(job, self.result, is_shrunk=False)
        return Counterexample.of(self.result, make_document(job, self.result), origin)


@dataclass(frozen=True)
class TraceFinding:
    """Plays the scenario of a counterexample once more, and keeps its trace for the report."""

    document: Document
    number: int

    def __call__(self, job: CampaignJob, observer: RunObserver | None) -> KeptTrace:
        # The file names its invariants by their paths, which a worker on another machine does not have.
        node = from_data(
            {key: value for key, value in self.document.items() if key != "invariants"}, "finding"
        )
        (scenario,) = read_scenarios(node, "finding", job.driver.setup.sides, is_recorded=True)
        run = job.driver.prepare(
            replace(scenario, invariants=job.campaign.invariants, campaign_run=self.number)
        )
        kept = KeptTrace(run, "records")
        job.driver.play(run)
        return kept


class ThisProcess:
    """Does each task when its result is asked for. Nothing is pickled, so an observer can follow the runs."""

    count = 1

    def __init__(self, job: CampaignJob, observer: RunObserver | None = None) -> None:
        self._job = job
        self._observer = observer

    def submit(self, task: Task) -> Task:
        return task

    def result(self, ticket: Task) -> Any:
        return ticket(self._job, self._observer)

    def finish_all(self) -> None:
        pass

    def close(self) -> None:
        pass
