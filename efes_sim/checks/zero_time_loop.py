"""Time goes on: nothing loops within one instant."""

from collections.abc import Callable

from efes_sim.checks.violation import Code, Violation
from efes_sim.station.config import Station


class EndlessLoopError(Exception):
    """Breaks a loop that would never let its run end in order."""

    def __init__(self) -> None:
        super().__init__("things keep happening, and no time passes")


def most_in_an_instant(station: Station) -> int:
    """Far more records or calls than a sound station has, even while all its elements start."""
    return 10_000 + 1000 * len(station.owners)


def loop_of(count: int) -> Violation:
    instead = f"{count} things happened in one instant"
    return Violation(Code.ZERO_TIME_LOOP, "time to go on", instead, cause="progress: a loop in zero time")


class Progress:
    def __init__(self, station: Station, report: Callable[[Violation], None]) -> None:
        self._limit = most_in_an_instant(station)
        self._report = report
        self._instant = self._count = 0

    def count(self, time: int) -> None:
        if time != self._instant:
            self._instant, self._count = time, 0
        self._count += 1
        if self._count == self._limit:
            self._report(loop_of(self._limit))
        elif self._count == 2 * self._limit:
            raise EndlessLoopError

    def start_afresh(self) -> None:
        self._count = 0
