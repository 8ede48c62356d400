"""How a generic IO unit is configured."""

from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from efes_protocol.units import MILLISECOND
from efes_sim.base.files import ByName, Duration, Identifier, Model
from efes_sim.elements.settings import ElementSettings, TimerRule

ChannelType: TypeAlias = Literal["single", "equivalent", "antivalent"]
Level: TypeAlias = Literal["off", "on"]

ON_DELAY = TimerRule("Con_t_Message_Delay_Time_On", 50 * MILLISECOND, "IO.10", zero_is_off=True)
OFF_DELAY = TimerRule("Con_t_Message_Delay_Time_Off", 50 * MILLISECOND, "IO.10", zero_is_off=True)
SWITCHING_PERIOD = TimerRule("Con_tmax_Switching_Period", 200 * MILLISECOND, "IO.11", zero_is_off=True)


class InputTimers(Model):
    """Where one input's time values differ from the unit's."""

    Con_t_Message_Delay_Time_On: Duration | None = None
    Con_t_Message_Delay_Time_Off: Duration | None = None
    Con_tmax_Switching_Period: Duration | None = None


class InputSettings(Model):
    Con_Channel_Type: ChannelType = "single"
    """One line, or a pair whose lines are equal or opposite."""
    value: Level = "off"
    """The value at the start."""
    timers: InputTimers = Field(default_factory=InputTimers)
    """Where they differ from the unit's."""


class OutputSettings(Model):
    Con_Channel_Type: ChannelType = "single"
    """One line, or a pair whose lines are equal or opposite."""
    Con_Monitored: bool = True
    """Whether a faulty line is detected."""
    Con_Flashing: bool = True
    """Whether the output may flash."""


class SystemSettings(Model):
    """The channels of one adjacent IO system."""

    inputs: ByName[str, InputSettings] = Field(default_factory=dict)
    """The input channels by name, in the order of the telegrams."""
    outputs: ByName[str, OutputSettings] = Field(default_factory=dict)
    """The output channels by name, in the order of the telegrams."""


class IoSettings(ElementSettings):
    inputs: ByName[str, InputSettings] = Field(
        default_factory=lambda: {"IN1": InputSettings(), "IN2": InputSettings()}
    )
    """The input channels by name, in the order of the telegrams."""
    outputs: ByName[str, OutputSettings] = Field(
        default_factory=lambda: {"OUT1": OutputSettings(), "OUT2": OutputSettings()}
    )
    """The output channels by name, in the order of the telegrams."""
    Con_Disturbance_Switch_Off_All: bool = False
    """One disturbed output switches all outputs off."""
    adjacent_systems: ByName[Identifier, SystemSettings] | None = None
    """Several systems by their operational identifiers, in place of `inputs` and `outputs` (Eu.DK.245)."""

    @model_validator(mode="after")
    def _without_default_channels(self) -> Self:
        if not self.adjacent_systems:
            return self
        return self.model_copy(update={key: {} for key in {"inputs", "outputs"} - self.model_fields_set})

    def for_system(self, name: str | None) -> Self:
        """Return these settings with the channels of that adjacent system, if there is one."""
        system = (self.adjacent_systems or {}).get(name or "")
        return self.model_copy(update=dict(system)) if system else self

    def input_names(self) -> list[str]:
        return list(self.inputs)

    def input_pairs(self) -> list[str]:
        return [name for name, channel in self.inputs.items() if channel.Con_Channel_Type != "single"]

    def output_names(self) -> list[str]:
        return list(self.outputs)
