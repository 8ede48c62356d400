"""Worker processes, for the runs of a campaign and the cases of a suite.

Each worker gets one `Job`, and then one `Task` after another.

The processes are managed here, because the standard pool gives up all its work when one process dies,
and cannot say which task killed it.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from multiprocessing import forkserver, resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Protocol, Self

from efes_sim.base.files import InputError
from efes_sim.base.process import collect_less_often, signals_held_back
from efes_sim.testbench.run import Driver
from efes_sim.testbench.testbed import Clock
from efes_sim.version import VERSION

# For each process that is wanted, so many in a row may end before they are ready.
_MOST_FAILED_STARTS = 3
# Enough for a worker to end a program that ignores SIGTERM.
_SECONDS_TO_END = 4
# The threads of a cluster's worker share a campaign's caches, and would gain nothing by overlapping.
_ONE_AT_A_TIME = threading.Lock()
_is_interrupted = threading.Event()


class WorkerDiedError(Exception):
    """The process ended before its task was done."""


class Job(Protocol):
    """What all tasks share. Each worker gets a pickled copy."""

    @property
    def driver(self) -> Driver: ...

    def fingerprint(self) -> str:
        """Return a text that differs if a worker's copy would play other runs."""


class Task(Protocol):
    """A piece of work. It and its result must be picklable. In a worker's process there is no observer."""

    def __call__(self, job: Any, observer: Any, /) -> Any: ...


class Workers(Protocol):
    """Does the tasks of one job. A caller submits them ahead, and asks for the results in order."""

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


@dataclass(frozen=True)
class PackedJob:
    """A job on its way to another process.

    An error in unpacking it becomes the answer to each task there, and so reaches the user.
    """

    pickled: bytes
    fingerprint: str
    is_real_time: bool
    has_program: bool

    @classmethod
    def of(cls, job: Job) -> Self:
        setup = job.driver.setup
        return cls(pickle.dumps(job), job.fingerprint(), setup.clock is Clock.REAL, setup.dut is not None)


def perform(packed: PackedJob, task: Task) -> Any:
    """Do a task in a worker's process."""
    with _ONE_AT_A_TIME:
        return task(_unpack(packed), None)


@lru_cache(maxsize=2)
def _unpack(packed: PackedJob) -> Job:
    job: Job = pickle.loads(packed.pickled)
    if job.fingerprint() != packed.fingerprint:
        raise InputError(
            f"a worker, with efes-sim {VERSION}, does not see the same campaign\n"
            "Every worker needs the same version and the same files of invariants."
        )
    return job


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _process_class(job: PackedJob) -> type[BaseProcess]:
    """Return the way to start a worker.

    Runs in real time mostly wait, so there are many workers for each core. If each imported efes-sim, that
    would take longer than a short suite. So they are forked from a server that has done it once.
    """
    if sys.platform == "linux" and job.is_real_time:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([name for name in list(sys.modules) if name.startswith("efes_sim.")])
        with suppress(OSError):  # The path of the temporary folder may be too long for its socket.
            forkserver.ensure_running()
            return context.Process
    return multiprocessing.get_context("spawn").Process


class _Worker:
    """One local process. It says when it is ready, and then answers one task at a time."""

    def __init__(self, job: PackedJob) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.ticket: int | None = None
        self.is_ready = False
        with _sigint_blocked():
            self.process = _process_class(job)(
                target=_serve, args=(far_end, job, dict(os.environ)), daemon=True
            )
            self.process.start()
        far_end.close()

    def ask_to_end(self) -> None:
        """Have it end its program under test, remove its files, and exit."""
        self.pipe.close()
        if self.ticket is not None or not self.is_ready:
            self.process.terminate()

    def end(self, deadline: float = 0) -> None:
        """Kill it, unless it has exited by the deadline. The keeper of its program then ends that."""
        self.process.join(max(0, deadline - time.monotonic()))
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
        """End the workers, and wait until they and their programs under test are gone."""
        deadline = 0.0
        with signals_held_back():
            if self._workers and self._job.has_program:
                deadline = time.monotonic() + _SECONDS_TO_END
                for worker in self._workers:
                    worker.ask_to_end()
            while self._workers:
                self._workers.pop().end(deadline)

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
        # A start takes much of a core, and would make a run in real time late.
        if self._job.is_real_time and not self._busy and not all(each.is_ready for each in self._workers):
            return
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


def _serve(pipe: Connection, job: PackedJob, environment: dict[str, str]) -> None:
    """The main function of a worker."""
    # A fork server has the environment of the time when it was started.
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if job.has_program:
        signal.signal(signal.SIGTERM, _interrupt_once)
    threading.Thread(target=_end_with_parent, args=(job.has_program,), daemon=True).start()
    collect_less_often()
    try:
        with ExitStack() as stack:
            with suppress(InputError):  # The first task meets it again, and tells.
                stack.callback(_unpack(job).driver.close)
            _answer_tasks(pipe, job)
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        # An interruption may hit Trio anywhere, and then comes out as any error.
        if not _is_interrupted.is_set():
            raise
    os._exit(0)  # Python's own way out would take longer than many a task.


def _answer_tasks(pipe: Connection, job: PackedJob) -> None:
    """The first answer, None, says that the worker is ready."""
    answer = None
    while True:
        pipe.send(answer)
        task = pipe.recv()
        try:
            answer = perform(job, task)
        except InputError as error:
            answer = error


def _interrupt_once(number: int, frame: object) -> None:
    if not _is_interrupted.is_set():
        _is_interrupted.set()
        warnings.simplefilter("ignore")  # Trio would complain that its run was broken off.
        raise KeyboardInterrupt


def _end_with_parent(has_program: bool) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        if has_program:
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(_SECONDS_TO_END)
        os._exit(1)
