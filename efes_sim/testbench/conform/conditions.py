"""What the cases may assume about the program under test, and about the way to it."""

from dataclasses import dataclass

from efes_protocol.units import MILLISECOND
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import DEFAULT_TOLERANCE
from efes_sim.station.config import Station
from efes_sim.station.operator import RESET

_TOLERANCE_IN_LOCKSTEP = 50 * MILLISECOND


@dataclass(frozen=True)
class Conditions:
    """All that decides which cases there are, and what their steps are. It is the same for a whole suite."""

    station: Station
    """The station as the user wrote it, and as the program knows it."""
    dut: Side
    in_lockstep: bool = False
    has_own_scp: bool = True
    is_started: bool = True
    """Whether each case starts the program afresh. If not, a person may have to reset it."""
    cycle: int = 0
    """The step at which a program in lockstep polls, or 0."""
    delay: int = 0
    jitter: int = 0
    soak: int | None = None
    """How long the case `long_life` lasts, if the user has said so."""

    def can(self, action: str) -> bool:
        """Return whether the program's operator can be played for this action."""
        return self.dut is Side.INTERLOCKING and self.is_started and action in self.station.commands

    @property
    def resets_all(self) -> bool:
        """Whether the operator's reset names no element, and so is for all of them."""
        return self.can(RESET) and "{element}" not in self.station.commands[RESET]

    @property
    def slack(self) -> int:
        """How much later than the link's own delay the program may show a reaction."""
        tolerance = _TOLERANCE_IN_LOCKSTEP + 2 * self.cycle if self.in_lockstep else DEFAULT_TOLERANCE
        return tolerance + 2 * (self.delay + self.jitter)
