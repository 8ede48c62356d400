"""The workers of a Dask cluster."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from efes_sim.base.files import InputError
from efes_sim.testbench.workers import Job, PackedJob, Task, WorkerDiedError, perform

_CONNECT_SECONDS = 5
# For each worker.
_TASKS_BETWEEN_COUNTS = 10
_IDLE_SECONDS = 5

# In a worker's process, by job: the timer that ends the program under test.
_idle_timers: dict[PackedJob, threading.Timer] = {}


def _perform(job: PackedJob, task: Task) -> Any:
    """Do a task. A worker outlives a campaign that is killed, so it ends a program that stays idle."""
    if timer := _idle_timers.pop(job, None):
        timer.cancel()
    try:
        return perform(job, task)
    finally:
        if job.has_program:
            _idle_timers[job] = timer = threading.Timer(_IDLE_SECONDS, _end_program, [job])
            timer.daemon = True
            timer.start()


def _end_program(job: PackedJob) -> None:
    """End the program of a worker that is idle. A busy one sets its timer again."""
    if timer := _idle_timers.pop(job, None):
        timer.cancel()
        with suppress(InputError):  # The job could not be unpacked, so no program has started.
            perform(job, _close_driver)


def _close_driver(job: Job, observer: None) -> None:
    job.driver.close()


class ClusterWorkers:
    """Hands tasks to a Dask scheduler. Every error of Dask becomes a WorkerDiedError or an InputError."""

    def __init__(self, job: PackedJob, address: str, tell: Callable[[str], object]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--cluster needs Dask\nInstall it from the checkout of efes-sim: pip install ".[cluster]"'
            ) from None
        # Dask would log tracebacks for what is said here in a line.
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._dask: Any = distributed
        self._job = job
        self._address = address
        self._pending: set[Any] = set()
        self._client = self._connect()
        self._count = self._count_workers()
        self._submitted = 0
        if not self._count:
            tell(f"the scheduler at {address} has no worker yet; waiting for one")

    def _connect(self) -> Any:
        # Without an address, Dask would start a cluster of its own.
        if not self._address.strip():
            raise InputError("--cluster needs the address of a Dask scheduler, as in tcp://127.0.0.1:8786")
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._dask.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Each scheme of address fails in its own way.
            why = "nothing answers there" if isinstance(error, OSError) else str(error).partition("\n")[0]
            raise InputError(
                f"cannot reach a Dask scheduler at {self._address}: {why}. Check --cluster."
            ) from None

    def _count_workers(self) -> int:
        with self._translating_errors():
            return len(self._client.nthreads())

    @property
    def count(self) -> int:
        return max(1, self._count)

    def submit(self, task: Task) -> Any:
        self._submitted += 1
        if self._submitted % (_TASKS_BETWEEN_COUNTS * self.count) == 0:  # Workers come and go.
            self._count = self._count_workers()
        with self._translating_errors():
            future = self._client.submit(_perform, self._job, task, pure=False)
        self._pending.add(future)
        return future

    def result(self, ticket: Any) -> Any:
        self._pending.discard(ticket)
        with self._translating_errors():
            return ticket.result()

    def finish_all(self) -> None:
        with self._translating_errors():
            self._dask.wait(list(self._pending))

    def close(self) -> None:
        if self._job.has_program:
            with suppress(Exception):  # The scheduler may be gone. The workers' own timers then do it.
                self._client.cancel(list(self._pending))
                self._client.run(_end_program, self._job, callback_timeout=_CONNECT_SECONDS)
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_SECONDS)

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except self._dask.KilledWorker:
            raise WorkerDiedError from None
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise InputError(
                    f"lost the Dask scheduler at {self._address}. The same command resumes."
                ) from None
            raise InputError(
                f"the cluster at {self._address} cannot do the work: {type(error).__name__}: {error}\n"
                "Its scheduler and its workers need this version of efes-sim."
            ) from None
