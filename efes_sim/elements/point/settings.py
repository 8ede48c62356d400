"""How a point is configured."""

from typing import Literal

from pydantic import Field

from efes_protocol.units import SECOND
from efes_sim.base.files import Duration, Model
from efes_sim.elements.settings import ElementSettings, TimerRule

OPERATION_TIMER = TimerRule(
    "Con_tmax_PM_Operation", 12 * SECOND, "Eu.P.2439", baseline3_name="Con_tmax_Point_Operation"
)


class MachineSettings(Model):
    """One point machine."""

    crucial: bool = True
    """A machine that is not crucial can leave the point in a degraded position."""
    four_wire: bool = True
    """A 4-wire machine detects nothing while it drives."""
    Con_Active: bool = True
    """Whether the machine is present."""
    Con_Drive_Capability: bool = True
    """False for a machine that only detects."""
    travel_time: Duration | None = None
    """Where it differs from the point's."""


class PointSettings(ElementSettings):
    position: Literal["left", "right", "no_end_position"] = "right"
    """Where the blades lie at the start."""
    travel_time: Duration = 3 * SECOND
    """From one end position to the other."""
    Con_Use_Redrive: bool = False
    """Drive back after losing the end position."""
    Con_Use_Unintended_Position: bool = True
    """Tell an unintended (trailed) position from no end position."""
    Con_Observe_Ability_To_Move: bool = False
    """Baseline 4 only: use Msg_Ability_To_Move_Point."""
    Con_Common_Drive: bool = False
    """Machines that are not 4-wire run until the whole point stops."""
    machines: dict[str, MachineSettings] = Field(default_factory=lambda: {"PM1": MachineSettings()})
    """The point machines by name. The default is one crucial 4-wire machine."""

    def active_machines(self) -> dict[str, MachineSettings]:
        return {name: machine for name, machine in self.machines.items() if machine.Con_Active}

    def has_release4_four_wire(self) -> bool:
        """Whether P.24 applies to one of its machines."""
        return self.release == 4 and any(machine.four_wire for machine in self.active_machines().values())

    def tells_unintended_position(self) -> bool:
        return self.Con_Use_Unintended_Position or self.has_release4_four_wire()
