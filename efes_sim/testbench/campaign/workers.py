"""The tasks that a campaign gives its workers, and this process as a worker. cluster.py adds Dask's."""

from dataclasses import dataclass
from typing import Any

from efes_sim.testbench.campaign.counterexample import (
    Counterexample,
    describe_origin,
    document_of_run,
    document_without_run,
)
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.run_one import RunObserver, plan_and_play
from efes_sim.testbench.campaign.shrink import shrink_run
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
