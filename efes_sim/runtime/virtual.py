"""Virtual time: the agenda is worked off as fast as it goes, and the same inputs give the same trace."""

from collections.abc import Callable

from efes_sim.base.agenda import Agenda
from efes_sim.checks.zero_time_loop import ZeroTimeGuard


class VirtualClock:
    """The one loop that makes virtual time pass. It jumps from each call on the agenda to the next."""

    def __init__(self, agenda: Agenda, guard: ZeroTimeGuard) -> None:
        self._agenda = agenda
        self._guard = guard
        # Kept between calls, so that a loop is found at the same point however often the caller pauses.
        self._calls_left = guard.interval

    def run_until(self, is_done: Callable[[], object]) -> None:
        """Make calls until `is_done` returns a true value. It is asked before each call."""
        step, calls_left = self._agenda.step, self._calls_left
        while not is_done():
            step()
            calls_left -= 1
            if not calls_left:
                calls_left = self._guard.interval
                self._guard.check()
        self._calls_left = calls_left

    def run_to(self, time: int) -> None:
        """Make every call that is due by `time`, and stop there."""
        agenda = self._agenda
        self.run_until(lambda: not agenda.is_due_by(time))
        agenda.now = max(agenda.now, time)
