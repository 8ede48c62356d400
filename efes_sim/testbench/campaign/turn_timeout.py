"""Keeps a program that hangs again and again from costing its whole turn timeout each time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol, runtime_checkable

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.trace import Record
from efes_sim.checks.violation import Code
from efes_sim.testbench.run import ScenarioRun

_SHORTEST = 400 * MILLISECOND
# How much longer than ever before a turn may take, until it counts as one more hang.
_FACTOR = 3


@runtime_checkable
class DrivesInLockstep(Protocol):
    """What a campaign needs of `LockstepDriver`, beyond any `Driver`."""

    command: str
    turn_timeout: int
    is_reusable: bool


class AdaptiveTimeout:
    """Shortens the driver's turn timeout, once the program has hung for all of it.

    The short timeout follows from the longest real time between two records of any trace, which no turn and
    no start of the program has exceeded. So a program that is only slow does not pass for one that hangs.
    """

    def __init__(self) -> None:
        self._has_hung = False
        self._longest_pause = 0

    @contextmanager
    def applied_to(self, driver: DrivesInLockstep, run: ScenarioRun) -> Iterator[None]:
        """Play the run inside this block."""
        full = timeout = driver.turn_timeout
        if self._has_hung:
            needed = _FACTOR * self._longest_pause // MILLISECOND * MILLISECOND
            timeout = min(full, max(_SHORTEST, needed))
        last_record_at = time.monotonic()

        def measure(record: Record) -> None:
            nonlocal last_record_at
            before, last_record_at = last_record_at, time.monotonic()
            pause = round((last_record_at - before) * SECOND)
            if pause >= timeout:  # Only the rest was spent before the hang.
                pause -= timeout
            self._longest_pause = max(self._longest_pause, pause)

        run.trace.listen(measure)
        driver.turn_timeout = timeout
        try:
            yield
        finally:
            driver.turn_timeout = full
        if run.outcome and run.outcome.failure and run.outcome.failure.code is Code.PROGRAM_HUNG:
            self._has_hung = True
