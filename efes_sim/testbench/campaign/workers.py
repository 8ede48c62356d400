"""Local worker processes.

The standard pool gives up all its work when one process dies, and cannot say which task killed it.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any

from efes_sim.base.collector import collect_less_often
from efes_sim.base.files import InputError
from efes_sim.base.process import signals_held_back
from efes_sim.testbench.campaign.work import Order, Task, WorkerDiedError, perform

_MOST_FALSE_STARTS = 3


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, order: Order) -> None:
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

    def __init__(self, order: Order, jobs: int) -> None:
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


def _serve(pipe: Connection, order: Order) -> None:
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
