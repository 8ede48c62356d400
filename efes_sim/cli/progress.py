"""How far a campaign is, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from efes_sim.cli.output import tell

_SECONDS_BETWEEN_LINES = 10

# Given the runs that are done, and how many of them failed.
Show = Callable[[int, int], None]


@contextmanager
def progress(done: int, total: int) -> Iterator[Show]:
    """A bar on a terminal, and elsewhere a plain line now and then."""
    if not sys.stderr.isatty():
        yield _Lines(done, total).show
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (BarColumn(), MofNCompleteColumn(), "runs, {task.description},", TimeRemainingColumn(), "left")
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("starting", total=total, completed=done)
        yield lambda runs, failed: bar.update(task, completed=runs, description=f"{failed} failed")


class _Lines:
    def __init__(self, done: int, total: int) -> None:
        self._done_before, self._total = done, total
        self._start = self._last = time.monotonic()

    def show(self, runs: int, failed: int) -> None:
        now = time.monotonic()
        if now - self._last >= _SECONDS_BETWEEN_LINES:
            self._last = now
            left = (self._total - runs) * (now - self._start) / (runs - self._done_before)
            tell(f"{runs} of {self._total} runs, {failed} failed, {timedelta(seconds=round(left))} left")
