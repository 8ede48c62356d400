"""How a level crossing is configured."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from efes_protocol.telegrams import Interface
from efes_protocol.telegrams.level_crossing import recoded_codec
from efes_protocol.units import SECOND
from efes_sim.base.files import Duration, YamlNode
from efes_sim.elements.settings import ElementSettings, TimerRule

CLOSURE_TIME = TimerRule("Con_tmax_Closure_Time", 240 * SECOND, "Eu.LC.175")
DEACTIVATION_DELAY = TimerRule("Con_t_PDI_Con_Loss_Deactivation_Delay", 120 * SECOND, "Eu.LC.177")

FailureClass: TypeAlias = Literal["critical", "non_critical"]


class LevelCrossingSettings(ElementSettings):
    closing_time: Duration = 6 * SECOND
    """From barriers up to barriers down."""
    opening_time: Duration = 4 * SECOND
    """From barriers down to barriers up."""
    national_state: Literal["activated", "deactivated"] = "activated"
    """The state in FALLBACK_MODE."""
    Con_Use_Closure_Time: bool = False
    """Watch how long the road is closed."""
    Con_Failure_Status_After_Closure_Time_Overrun: Literal["critical", "non_critical", "none"] = (
        "non_critical"
    )
    """How an overrun counts."""
    Con_Use_PDI_Con_Loss_Deactivation_Delay: bool = False
    """Open the road after a long loss of the PDI connection."""
    Con_LC_Failure_Status_After_Present_Failure: FailureClass = "critical"
    """How a failure of the subsystem counts."""
    Con_LCPF_Failure_Status_After_Present_Failure: FailureClass = "critical"
    """How a failure of the protection facility counts."""
    Con_Use_Pre_Activation: bool = True
    """Baseline 3 only: accept pre-activation."""
    Con_Use_Isolation: bool = True
    """Baseline 3 only: accept isolation."""
    Con_Use_Obstacle_Detection: bool = True
    """There is an obstacle detector."""
    Con_Use_Detection_Element: bool = True
    """There is a detection element."""
    Con_Use_Local_Operation: bool = True
    """There is a panel for a local operator."""
    message_types: dict[str, Annotated[int, Field(ge=0, le=0xFFFF)]] = Field(default_factory=dict)
    """Message types by telegram, in place of efes-sim's own."""
    value_codes: dict[str, dict[str, Annotated[int, Field(ge=0, le=0xFF)]]] = Field(default_factory=dict)
    """Codes by field and value, in place of efes-sim's own."""


def check_codes(
    settings: LevelCrossingSettings, interface: Interface, baseline: int, section: YamlNode
) -> None:
    """Report bad codes. Each entry is tried by itself, so that its error gets its own line in the file."""

    def attempt(types: Mapping[str, int], codes: Mapping[str, Mapping[str, int]], entry: YamlNode) -> None:
        try:
            recoded_codec(interface, baseline, settings.release, types, codes)
        except ValueError as error:
            entry.error(str(error), at_key=True)

    names = {layout.name for layout in interface.layouts[baseline]}
    for name in settings.message_types:
        if name not in names:
            attempt({name: 0}, {}, section.at("message_types", name))
    known = {name: code for name, code in settings.message_types.items() if name in names}
    attempt(known, {}, section.at("message_types"))
    for field, codes in settings.value_codes.items():
        attempt({}, {field: codes}, section.at("value_codes", field))
