"""The loop that runs every campaign.

It shares the runs out among workers, and takes their results back in the order of their numbers. That order
makes the results the same for any number of workers, and makes the journal a prefix of the runs.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from efes_sim.base.files import read
from efes_sim.base.trace.file import TraceWriter
from efes_sim.checks.violation import SLOW_FAILURES, Code, Violation
from efes_sim.testbench.campaign.cluster import ClusterWorkers
from efes_sim.testbench.campaign.counterexample import Counterexample, as_played
from efes_sim.testbench.campaign.folder import FINDING_TRACES, ResultFolder, claim
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.workers import Batch, SaveUnshrunk, Shrink, TraceFinding
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.workers import LocalWorkers, PackedJob, Task, WorkerDiedError, Workers, cores

KILLS_ITS_WORKER = "crash: the run ends its process"
"""The stored cause of a run with Code.WORKER_DIED."""

# For a station of one element: enough to hide the cost of a message, and few enough to end evenly.
_RUNS_IN_A_BATCH = 10
_BATCHES_FOR_A_WORKER = 4
_ATTEMPTS = 2
_MOST_TRACED = 100
# These would cost much time, end the process, or go another way.
_NOT_PLAYED_AGAIN = (None, *SLOW_FAILURES, Code.EXCEPTION, Code.WORKER_DIED, Code.NOT_DETERMINISTIC)


class CampaignObserver(Protocol):
    """Is told how a campaign goes on, in order to show it."""

    def watching(self, folder: ResultFolder) -> AbstractContextManager[object]:
        """Return a context around the runs. On entry, the folder is ready and holds the resumed runs."""

    def on_stored(self, folder: ResultFolder, counterexample: Counterexample | None) -> None:
        """One more run is in the folder. The first run with each cause comes with a counterexample."""


def open_workers(
    job: CampaignJob, processes: int | None, cluster: str | None, tell: Callable[[str], object]
) -> Workers:
    """Return the Dask workers at `cluster`, or else local processes. The default is one for each core."""
    if cluster is None:
        return LocalWorkers(PackedJob.of(job), processes or cores())
    return ClusterWorkers(PackedJob.of(job), cluster, tell)


def run_campaign(
    job: CampaignJob,
    runs: int,
    workers: Workers,
    path: Path,
    *,
    replay: str = "",
    replay_options: Sequence[str] = (),
    program: Mapping[str, str] | None = None,
    observer: CampaignObserver | None = None,
    tell: Callable[[str], object] = lambda text: None,
) -> ResultFolder:
    """Do the runs of a job, and leave the results in the folder at `path`. The caller closes the workers.

    If the job's runs repeat exactly, those that are in the folder already are not done again, and
    counterexamples are shrunk. `replay` is the command that repeats the campaign, without the
    `replay_options`. These attach the program under test, and are added to every command in the results.
    `program` has the hashes of its files.
    """
    folder = ResultFolder(path, job.campaign, job.seed, tell, job.driver.setup, replay_options, program)
    with claim(path):
        if job.driver.in_lockstep:
            folder.resume(runs, partial(_is_same_again, job, workers))
        elif job.is_repeatable:
            folder.resume(runs)
        else:
            folder.begin()
        with observer.watching(folder) if observer else nullcontext():
            for result in _results(job, range(folder.summary.runs, runs), workers):
                counterexample = None
                if not result.passed and result.cause not in folder.counterexamples:
                    counterexample = _counterexample(job, result, workers)
                folder.add(result, counterexample)
                if observer:
                    observer.on_stored(folder, counterexample)
            if job.is_repeatable and job.campaign.station.railway:
                _trace_findings(folder, workers)
            folder.conclude(replay)
    return folder


def _trace_findings(folder: ResultFolder, workers: Workers) -> None:
    """The report plays each finding back on the track diagram, and cannot start the program by itself."""
    chosen = [each for each in folder.counterexamples.values() if each.code not in _NOT_PLAYED_AGAIN][
        :_MOST_TRACED
    ]
    if not chosen:
        return
    with closing(TraceWriter(folder.path / FINDING_TRACES)) as writer:
        for counterexample in chosen:
            document = read(folder.file_of(counterexample)).data
            if kept := _alone(TraceFinding(document, counterexample.number), workers):
                writer.write_run(kept.inputs, kept.records)


def _is_same_again(job: CampaignJob, workers: Workers, stored: RunSummary) -> bool:
    if stored.code in (Code.NOT_DETERMINISTIC, Code.WORKER_DIED):
        return True
    (result,) = _results(job, range(stored.number, stored.number + 1), workers)
    return result.repeats(stored)


def _results(job: CampaignJob, numbers: range, workers: Workers) -> Iterator[RunSummary]:
    size = _batch_size(job, len(numbers), workers)
    under_way: deque[tuple[Batch, Any]] = deque()
    for start in range(0, len(numbers), size):
        batch = Batch(numbers[start : start + size])
        under_way.append((batch, workers.submit(batch)))
        while len(under_way) >= _BATCHES_FOR_A_WORKER * workers.count:
            yield from _collect(job, *under_way.popleft(), workers)
    while under_way:
        yield from _collect(job, *under_way.popleft(), workers)


def _batch_size(job: CampaignJob, runs: int, workers: Workers) -> int:
    if not job.is_repeatable:  # A lost result could not be made again, so each is stored at once.
        return 1
    return max(1, min(_RUNS_IN_A_BATCH // len(job.campaign.station.elements), runs // workers.count))


def _collect(job: CampaignJob, batch: Batch, ticket: Any, workers: Workers) -> Iterator[RunSummary]:
    """Yield the results of a batch. If its worker has died, find out which run is to blame."""
    with suppress(WorkerDiedError):
        yield from workers.result(ticket)
        return
    for number in batch.numbers:
        results = _alone(Batch(range(number, number + 1)), workers)
        yield from results or [RunSummary.of(number, _result_of_death(job.planner.name_of(number)))]


def _result_of_death(name: str) -> RunResult:
    instead = "its worker died each time that the run was tried"
    failure = Violation(Code.WORKER_DIED, "the run to end", instead, cause=KILLS_ITS_WORKER, place=name)
    return RunResult(name, name, 0, failure)


def _alone(task: Task, workers: Workers) -> Any:
    """Do a task while nothing else runs, so that a death is its doing. Return None if it always dies."""
    workers.finish_all()
    for _ in range(_ATTEMPTS):
        with suppress(WorkerDiedError):
            return workers.result(workers.submit(task))
    return None


def _counterexample(job: CampaignJob, result: RunSummary, workers: Workers) -> Counterexample:
    """Return the best counterexample that can be made without ending a process."""
    if not job.is_repeatable:
        return as_played(job, result)
    counterexample: Counterexample | None = None
    if result.code is not Code.WORKER_DIED:
        try:
            counterexample = workers.result(workers.submit(Shrink(result)))
        except WorkerDiedError:
            counterexample = _alone(Shrink(result), workers)
    counterexample = counterexample or _alone(SaveUnshrunk(result), workers)
    # Even planning the run ends a worker, so this process must not try that.
    return counterexample or SaveUnshrunk(result, with_steps=False)(job, None)
