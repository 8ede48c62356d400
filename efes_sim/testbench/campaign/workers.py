"""What a worker is asked to do, and the local processes that do it.

The standard pool gives up all its work when one process dies, and cannot say which task killed it.
"""

import json
import multiprocessing
import os
import signal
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
from efes_sim.testbench.campaign.counterexample import Counterexample, document_of_run, document_without_run
from efes_sim.testbench.campaign.file import Campaign, campaign_from_data
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.run_one import run_one
from efes_sim.testbench.campaign.shrink import shrink
from efes_sim.version import VERSION

# The threads of a cluster's worker share a campaign's caches, and would gain nothing by overlapping.
_ONE_AT_A_TIME = threading.Lock()


class WorkerDiedError(Exception):
    """The process ended before its task was done."""


@dataclass(frozen=True)
class CampaignJob:
    """A campaign and its seed, in a form that travels."""

    document: str
    fingerprint: str
    seed: int

    @classmethod
    def of(cls, campaign: Campaign, seed: int) -> Self:
        return cls(json.dumps(campaign.to_data()), campaign.fingerprint(), seed)


class Task(Protocol):
    def __call__(self, campaign: Campaign, seed: int, /) -> Any: ...


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, task: Task) -> Any:
        """Returns a ticket for `result`."""

    def result(self, ticket: Any) -> Any:
        """Waits for it. Raises WorkerDiedError."""

    def finish_all(self) -> None:
        """Wait until no task is left to do. Their results are kept."""

    def close(self) -> None: ...


def perform(order: CampaignJob, task: Task) -> Any:
    with _ONE_AT_A_TIME:
        return task(_campaign_of(order), order.seed)


@lru_cache(maxsize=2)
def _campaign_of(order: CampaignJob) -> Campaign:
    campaign = campaign_from_data(json.loads(order.document))
    if campaign.fingerprint() != order.fingerprint:
        raise InputError(
            f"a worker, with efes-sim {VERSION}, does not see the same campaign\n"
            "Every worker needs the same version and the same files of invariants."
        )
    return campaign


@dataclass(frozen=True)
class Batch:
    numbers: range

    def __call__(self, campaign: Campaign, seed: int) -> list[RunSummary]:
        return [run_one(campaign, seed, number) for number in self.numbers]


@dataclass(frozen=True)
class Shrink:
    result: RunSummary

    def __call__(self, campaign: Campaign, seed: int) -> Counterexample:
        return shrink(campaign, seed, self.result)


@dataclass(frozen=True)
class SaveUnshrunk:
    """A finding that cannot be shrunk, because trying it ends the process."""

    result: RunSummary
    with_steps: bool = True

    def __call__(self, campaign: Campaign, seed: int) -> Counterexample:
        result = self.result
        if self.with_steps:
            document = document_of_run(campaign, seed, result)
        else:
            document = document_without_run(campaign, result)
        origin = f"Run {result.number} of {campaign.name} with seed {seed}, not shrunk."
        return Counterexample.of(result, document, origin)


_MOST_FALSE_STARTS = 3


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, order: CampaignJob) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, order), daemon=True)
        self.ticket: int | None = None
        self.is_ready = False
        with _deaf_to_ctrl_c():
            self.process.start()
        far_end.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class LocalWorkers:
    """Processes start when there is work for them, and one that dies is replaced."""

    def __init__(self, order: CampaignJob, jobs: int) -> None:
        self.count = jobs
        self._order = order
        self._workers: list[_Worker] = []
        self._tickets = count()
        self._waiting: deque[tuple[int, Task]] = deque()
        self._answers: dict[int, Any] = {}
        self._false_starts = 0

    def submit(self, task: Task) -> int:
        ticket = next(self._tickets)
        self._waiting.append((ticket, task))
        return ticket

    def result(self, ticket: int) -> Any:
        while ticket not in self._answers:
            self._attend()
        answer = self._answers.pop(ticket)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def finish_all(self) -> None:
        while self._waiting or self._busy:
            self._attend()

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()

    @property
    def _busy(self) -> int:
        return sum(worker.ticket is not None for worker in self._workers)

    def _attend(self) -> None:
        while len(self._workers) < min(self.count, self._busy + len(self._waiting)):
            with signals_held_back():
                self._workers.append(_Worker(self._order))
        self._hand_out()
        speaking = wait([worker.pipe for worker in self._workers])
        for worker in [each for each in self._workers if each.pipe in speaking]:
            self._hear(worker)
        self._hand_out()

    def _hand_out(self) -> None:
        for worker in self._workers:
            if self._waiting and worker.is_ready and worker.ticket is None:
                worker.ticket, task = self._waiting.popleft()
                with suppress(OSError):  # It has died, which its pipe is about to tell.
                    worker.pipe.send(task)

    def _hear(self, worker: _Worker) -> None:
        try:
            answer = worker.pipe.recv()
            worker.is_ready, self._false_starts = True, 0
        except (EOFError, OSError):
            answer = WorkerDiedError()
            self._bury(worker)
        if worker.ticket is not None:
            self._answers[worker.ticket], worker.ticket = answer, None

    def _bury(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.end()
        self._false_starts += not worker.is_ready
        if self._false_starts >= _MOST_FALSE_STARTS * self.count:
            raise InputError(
                "the worker processes end as soon as they start\nIf memory is short, lower --jobs."
            )


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process that starts meanwhile stays so, and prints no traceback of its own."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Its start would unblock the signal.
    # Blocked rather than ignored, so that we still get it afterwards.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(pipe: Connection, order: CampaignJob) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_less_often()
    answer = None
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(answer)
            task = pipe.recv()
            try:
                answer = perform(order, task)
            except InputError as error:
                answer = error


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
