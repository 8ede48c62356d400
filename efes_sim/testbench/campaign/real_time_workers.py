"""Plays the runs of a campaign in real time side by side, each against a program of its own."""

from dataclasses import dataclass
from typing import NamedTuple

from efes_sim.testbench.campaign.fault_outcomes import FaultClassifier
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.plan import Plan, Planner
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.run_one import RunObserver, summary_of, with_listed_faults
from efes_sim.testbench.campaign.workers import Batch
from efes_sim.testbench.jobs import KeptTrace
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.scenario.step_data import StepData
from efes_sim.testbench.workers import LocalWorkers, PackedJob, Task


class _Played(NamedTuple):
    summary: RunSummary
    result: RunResult
    trace: KeptTrace


@dataclass(frozen=True)
class _PlayPlan:
    """Plays a run that has been planned already."""

    number: int
    seed: int
    steps: list[StepData]

    def __call__(self, job: CampaignJob, observer: None) -> _Played:
        station = job.campaign.station
        run = job.driver.prepare(job.planner.scenario_of(Plan(station, self.seed, self.steps), self.number))
        trace, classifier = KeptTrace(run, "records"), FaultClassifier(station, job.driver.setup.sides)
        run.trace.listen(classifier.on_record)
        result = job.driver.play(run)
        summary = summary_of(self.number, result, classifier, job.driver)
        return _Played(with_listed_faults(summary, job.campaign), result, trace)


class RealTimeWorkers:
    """Local processes for batches of one run. The `observer` is shown each run when its result is asked for.

    The runs are planned in this process, since each depends on those before it, and since dry runs would
    take a core from the runs that are under way.
    """

    def __init__(self, job: CampaignJob, processes: int, observer: RunObserver) -> None:
        self.count = processes
        self._job = job
        self._observer = observer
        for_workers = CampaignJob(Planner(job.campaign, job.seed, job.planner.sides), job.driver)
        self._workers = LocalWorkers(PackedJob.of(for_workers), processes)

    def submit(self, task: Task) -> int:
        assert isinstance(task, Batch)
        (number,) = task.numbers
        plan = self._job.planner.plan(number)
        return self._workers.submit(_PlayPlan(number, plan.seed, plan.steps))

    def result(self, ticket: int) -> list[RunSummary]:
        played: _Played = self._workers.result(ticket)
        played.trace.show(self._job.campaign.station, self._observer.on_run_start)
        self._observer.on_run_end(played.result)
        return [played.summary]

    def finish_all(self) -> None:
        self._workers.finish_all()

    def close(self) -> None:
        self._workers.close()
