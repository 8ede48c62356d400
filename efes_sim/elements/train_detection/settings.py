"""How a train detection system is configured. The defaults of its time values are project-defined."""

from typing import Annotated, Literal, Self, TypeAlias, TypeVar

from pydantic import Field

from efes_protocol.units import SECOND
from efes_sim.base.files import ByName, Identifier, Model, OneOrMore
from efes_sim.elements.settings import ElementSettings, TimerRule

INHIBITION = TimerRule("Con_t_Inhibition_Timer", SECOND, "TDS.06", zero_is_off=True)
AVAILABILITY_DELAY = TimerRule("Con_t_Delay_Of_Notification_Of_Availability", 0, "TDS.04", zero_is_off=True)
SHORTEST_SWEEP = TimerRule("Con_t_Min_FC_P_or_FC_P_A", SECOND, "TDS.28", zero_is_off=True)
LONGEST_SWEEP = TimerRule("Con_t_Max_FC_P_or_FC_P_A", 60 * SECOND, "TDS.29")
PASSED_DELAY = TimerRule("Con_t_TDP_Delay", SECOND, "TDS.45")
UNDEFINED_DELAY = TimerRule("Con_t_TDP_Undefined_Delay", SECOND, "TDS.47")
TIMERS = (INHIBITION, AVAILABILITY_DELAY, SHORTEST_SWEEP, LONGEST_SWEEP, PASSED_DELAY, UNDEFINED_DELAY)

# The reference direction runs from a to b; c is a branch.
CountingPoint: TypeAlias = Literal["a", "b", "c"]
Axles: TypeAlias = Annotated[int, Field(ge=1, le=1000)]

_T = TypeVar("_T")
ById: TypeAlias = ByName[Identifier, _T]


class SectionSettings(Model):
    """Where one axle counter section differs from its element."""

    start_vacant: bool | None = None
    Con_Variant_A_is_used: bool | None = None
    Con_Use_FC_U: bool | None = None
    Con_Use_FC_C: bool | None = None
    Con_Use_FC_P: bool | None = None
    Con_Use_FC_P_A: bool | None = None
    Con_Use_DRFC: bool | None = None
    Con_Use_UFL: bool | None = None
    permitted_points: OneOrMore[CountingPoint] | None = None


class TrackCircuitSettings(Model):
    """Where one track circuit differs from its element."""

    Con_POM_used: bool | None = None


class DetectionPointSettings(Model):
    """Where one detection point differs from its element."""

    Con_TDP_Without_Direction: bool | None = None


class TrainDetectionSettings(ElementSettings):
    sections: ById[SectionSettings] = Field(default_factory=dict)
    """The axle counter sections. An element that lists no part at all is one such section itself."""
    track_circuits: ById[TrackCircuitSettings] = Field(default_factory=dict)
    """The sections that are track circuits."""
    detection_points: ById[DetectionPointSettings] = Field(default_factory=dict)
    """The train detection points (TDP)."""
    start_vacant: bool = False
    """Ours, not EULYNX's: axle counter sections are vacant after the first boot, instead of disturbed."""
    Con_Variant_A_is_used: bool = True
    """In variant B, a disturbed section needs DRFC or an outgoing wheel before FC-C."""
    Con_Use_FC_U: bool = True
    """Unconditional force clear."""
    Con_Use_FC_C: bool = True
    """Conditional force clear."""
    Con_Use_FC_P: bool = True
    """Force clear by a sweeping train."""
    Con_Use_FC_P_A: bool = True
    """Force clear by a sweeping train, with an acknowledgement."""
    Con_Use_DRFC: bool = True
    """Lifting the restriction on force clear."""
    Con_Use_UFL: bool = True
    """Cd_Update_Filling_Level."""
    permitted_points: OneOrMore[CountingPoint] = ("a", "b")
    """The counting points at which a sweeping train may enter and leave."""
    Con_POM_used: bool = True
    """Whether track circuits have power monitoring."""
    Con_TDP_Without_Direction: bool = False
    """Detection points cannot tell the direction."""
    filling_level_byte_order: Literal["little", "big"] = "little"
    """Eu.SCI.257 asks for little-endian numbers, but some public implementations differ."""
    unrequested_filling_level: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    """A fixed filling level for messages that were not asked for. Left out, they carry the count."""

    def for_part(self, differences: Model) -> Self:
        return self.model_copy(update={name: value for name, value in differences if value is not None})
