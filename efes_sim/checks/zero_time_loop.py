"""Notices that things keep happening while no time passes."""

from collections.abc import Callable

from efes_sim.base.trace import Record
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.node import EndlessLoopError
from efes_sim.station.simulation import Simulation

# Far more calls than a correct station makes in one instant, even while all its elements start.
_CALLS_FOR_A_STATION = 40_000
_CALLS_FOR_AN_ELEMENT = 4000


def loop_violation(instead: str, element: str | None = None) -> Violation:
    cause = "progress: a loop in zero time"
    return Violation(Code.ZERO_TIME_LOOP, "time to go on", instead, cause=cause, element=element)


class ZeroTimeGuard:
    """Reports a loop of agenda calls within one instant. Each clock calls `check` after `interval` calls.

    The first report gives the run a chance to end in order. If the loop goes on, `check` raises.
    A loop inside one input never returns to the agenda, so `Node.post` has a limit of its own. In real
    time, a node also counts its own timers, which finds the usual loop much sooner.
    """

    def __init__(self, simulation: Simulation, report: Callable[[Violation], object]) -> None:
        self.interval = _CALLS_FOR_A_STATION + _CALLS_FOR_AN_ELEMENT * len(simulation.station.owners)
        self._agenda = simulation.agenda
        self._report = report
        self._checked_at: int | None = None
        self._loop_at: int | None = None
        simulation.trace.listen(self._on_record)

    @property
    def has_found_loop(self) -> bool:
        """Whether the present instant holds a loop. What still acts in it is part of that loop."""
        return self._loop_at == self._agenda.now

    def restart(self) -> None:
        """Count from here. Any number of steps and outside inputs may come in one instant."""
        self._checked_at = self._loop_at = None

    def check(self) -> None:
        if self.has_found_loop:
            raise EndlessLoopError
        if self._checked_at == self._agenda.now:
            self._loop_at = self._agenda.now
            self._report(loop_violation(f"{self.interval} things happened in one instant"))
        self._checked_at = self._agenda.now

    def _on_record(self, record: Record) -> None:
        if record.kind == "step":
            self.restart()
