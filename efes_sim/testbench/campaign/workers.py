"""Who does the work of a campaign: local processes or this process. cluster.py adds the workers of Dask.

The local processes are managed here, because the standard pool gives up all its work when one process dies,
and cannot say which task killed it.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol, Self

from efes_sim.base.files import InputError
from efes_sim.base.process import collect_less_often, signals_held_back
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
from efes_sim.version import VERSION

# For each process that is wanted, so many in a row may end before they are ready.
_MOST_FAILED_STARTS = 3
# The threads of a cluster's worker share a campaign's caches, and would gain nothing by overlapping.
_ONE_AT_A_TIME = threading.Lock()


class WorkerDiedError(Exception):
    """The process ended before its task was done."""


class Task(Protocol):
    """A piece of work. It and its result must be picklable."""

    def __call__(self, job: CampaignJob, observer: RunObserver | None, /) -> Any: ...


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


class Workers(Protocol):
    """Does the tasks of one job. `run_campaign` submits them ahead, and asks for the results in order."""

    @property
    def count(self) -> int:
        """How many tasks can be done at the same time."""

    def submit(self, task: Task) -> Any:
        """Return a ticket for `result`."""

    def result(self, ticket: Any) -> Any:
        """Wait for the result of a task. Raises WorkerDiedError."""

    def finish_all(self) -> None:
        """Wait until no task can run beside the next one. The results are kept."""

    def close(self) -> None: ...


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


@dataclass(frozen=True)
class PackedJob:
    """A job on its way to another process.

    It is unpacked only by the first task there, so that an error in reading the campaign becomes the answer
    to that task and reaches the user.
    """

    pickled: bytes
    fingerprint: str

    @classmethod
    def of(cls, job: CampaignJob) -> Self:
        return cls(pickle.dumps(job), job.campaign.fingerprint())


def perform(packed: PackedJob, task: Task) -> Any:
    """Do a task in a worker's process."""
    with _ONE_AT_A_TIME:
        return task(_unpack(packed), None)


@lru_cache(maxsize=2)
def _unpack(packed: PackedJob) -> CampaignJob:
    job: CampaignJob = pickle.loads(packed.pickled)
    if job.campaign.fingerprint() != packed.fingerprint:
        raise InputError(
            f"a worker, with efes-sim {VERSION}, does not see the same campaign\n"
            "Every worker needs the same version and the same files of invariants."
        )
    return job


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """One local process. It says when it is ready, and then answers one task at a time."""

    def __init__(self, job: PackedJob) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, job), daemon=True)
        self.ticket: int | None = None
        self.is_ready = False
        with _sigint_blocked():
            self.process.start()
        far_end.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class LocalWorkers:
    """Processes on this machine. They start when there is work for them, and one that dies is replaced."""

    def __init__(self, job: PackedJob, processes: int) -> None:
        self.count = processes
        self._job = job
        self._workers: list[_Worker] = []
        self._tickets = count()
        self._waiting: deque[tuple[int, Task]] = deque()
        self._answers: dict[int, Any] = {}
        self._failed_starts = 0

    def submit(self, task: Task) -> int:
        ticket = next(self._tickets)
        self._waiting.append((ticket, task))
        return ticket

    def result(self, ticket: int) -> Any:
        while ticket not in self._answers:
            self._poll()
        answer = self._answers.pop(ticket)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def finish_all(self) -> None:
        while self._waiting or self._busy:
            self._poll()

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()

    @property
    def _busy(self) -> int:
        return sum(worker.ticket is not None for worker in self._workers)

    def _poll(self) -> None:
        """Start the processes that are needed, give them tasks, and wait for the next answers."""
        while len(self._workers) < min(self.count, self._busy + len(self._waiting)):
            with signals_held_back():
                self._workers.append(_Worker(self._job))
        self._hand_out()
        readable = wait([worker.pipe for worker in self._workers])
        for worker in list(self._workers):  # One that has died is removed on the way.
            if worker.pipe in readable:
                self._receive(worker)
        self._hand_out()

    def _hand_out(self) -> None:
        for worker in self._workers:
            if self._waiting and worker.is_ready and worker.ticket is None:
                worker.ticket, task = self._waiting.popleft()
                with suppress(OSError):  # It has died, which its pipe is about to tell.
                    worker.pipe.send(task)

    def _receive(self, worker: _Worker) -> None:
        try:
            answer = worker.pipe.recv()
            worker.is_ready = True
            self._failed_starts = 0
        except (EOFError, OSError):
            answer = WorkerDiedError()
            self._remove_dead(worker)
        if worker.ticket is not None:
            self._answers[worker.ticket] = answer
            worker.ticket = None

    def _remove_dead(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.end()
        if not worker.is_ready:
            self._failed_starts += 1
        if self._failed_starts >= _MOST_FAILED_STARTS * self.count:
            raise InputError(
                "the worker processes end as soon as they start\nIf memory is short, lower --jobs."
            )


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Block SIGINT. A process that starts meanwhile inherits that, and so prints no traceback on Ctrl-C."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Its start would unblock the signal.
    # Blocked rather than ignored, so that we still get it afterwards.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(pipe: Connection, job: PackedJob) -> None:
    """The main function of a worker. Its first answer, None, says that it is ready."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_less_often()
    answer = None
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(answer)
            task = pipe.recv()
            try:
                answer = perform(job, task)
            except InputError as error:
                answer = error


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
