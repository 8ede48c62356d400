"""The channels that go by one operational identifier: rules IO.01 to IO.18, and the tester's inputs."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from functools import cache, wraps
from typing import Annotated, Any, ClassVar, Literal, TypeAlias, get_args, get_origin

from pydantic import AfterValidator

from efes_sim.base.actions import ChoicesFrom, ValueType, action, actions_of
from efes_sim.base.files import PositiveDuration
from efes_sim.elements.behaviour import Host, Part, SafeValues, Situation
from efes_sim.elements.io.channels import Input, Output
from efes_sim.elements.io.settings import IoSettings, Level

InputName: TypeAlias = Annotated[str, ChoicesFrom(IoSettings.input_names)]
InputPair: TypeAlias = Annotated[
    str,
    ChoicesFrom(
        IoSettings.input_pairs, "Only an equivalent or antivalent input has two lines. Use set_input."
    ),
]
AnyInput: TypeAlias = Annotated[str | None, ChoicesFrom(IoSettings.input_names)]
OutputName: TypeAlias = Annotated[str, ChoicesFrom(IoSettings.output_names)]
AnyOutput: TypeAlias = Annotated[str | None, ChoicesFrom(IoSettings.output_names)]
Line: TypeAlias = Literal["reference", "validation"]

_MESSAGES = {"output_states": "Msg_State_Of_Output_Channels", "inputs": "Msg_State_Of_Input_Channels"}
_REPORTING_RULES = {"output_states": "IO.05", "inputs": "IO.14"}


@cache
def _one_for_each(channels: int, values: tuple[str, ...]) -> ValueType:
    def check(given: list[str]) -> list[str]:
        if len(given) != channels:
            raise ValueError(f"give one value for each channel: {channels}, not {len(given)}")
        return given

    return Annotated[list[Literal[values]], AfterValidator(check)]  # type: ignore[valid-type]


class AdjacentIoSystem(Part):
    """One adjacent IO system. It switches the outputs, and reports the inputs once they settle.

    Each input ends in `evaluate`, which switches off the outputs that may not be on and reports the changes.
    """

    system: ClassVar[str | None] = None
    """Its id. None for the channels of a unit that lists no systems, which go by the unit's own id."""
    status_messages = tuple(_MESSAGES.values())
    node_set_entry = "efes_sim.elements.io.node_set:GENERIC_IO"

    def __init__(self, settings: IoSettings, host: Host) -> None:
        self.settings = settings = self.own_settings(settings)
        self.host = host
        self._inputs = {
            name: Input(name, channel, host, self._publish, self._rule)
            for name, channel in settings.inputs.items()
        }
        self._outputs = {name: Output(channel) for name, channel in settings.outputs.items()}

    @classmethod
    def own_settings(cls, settings: IoSettings) -> IoSettings:
        return settings.for_system(cls.system)

    @classmethod
    def variables(cls, settings: IoSettings, baseline: int) -> Mapping[str, ValueType]:
        settings = cls.own_settings(settings)
        of_inputs = {"inputs": ("off", "on", "disturbed")}
        of_outputs = {
            "output_states": ("not_disturbed", "disturbed"),
            "outputs": ("off", "on", "flashing"),
            "reference_lines": ("off", "on", "flashing"),
            "validation_lines": ("off", "on", "flashing", "none"),
        }
        return {
            name: _one_for_each(len(channels), values)
            for channels, group in ((settings.inputs, of_inputs), (settings.outputs, of_outputs))
            for name, values in group.items()
            if channels
        }

    @classmethod
    def why_impossible(cls, settings: IoSettings, variable: str, value: Any) -> str | None:
        settings = cls.own_settings(settings)
        if variable == "validation_lines":
            for (name, output), level in zip(settings.outputs.items(), value, strict=True):
                if (output.Con_Channel_Type == "single") != (level == "none"):
                    return (
                        f'It is "none" for the single channels only, and {name} is {output.Con_Channel_Type}.'
                    )
        return None

    @classmethod
    def unused_values(cls, settings: IoSettings, baseline: int) -> Mapping[str, Container[str]]:
        settings = cls.own_settings(settings)
        unused: dict[str, Container[str]] = {}
        if not any(output.Con_Flashing for output in settings.outputs.values()):
            unused |= dict.fromkeys(("outputs", "reference_lines", "validation_lines"), ("flashing",))
        if not any(output.Con_Monitored for output in settings.outputs.values()):
            unused["output_states"] = ("disturbed",)
        return unused

    @classmethod
    def unused_messages(cls, settings: IoSettings) -> Container[str]:
        settings = cls.own_settings(settings)
        channels = {"inputs": settings.inputs, "output_states": settings.outputs}
        return [message for name, message in _MESSAGES.items() if not channels[name]]

    @classmethod
    def safe_state_values(cls, settings: IoSettings, situation: Situation) -> SafeValues:
        """All outputs are off (IO.17)."""
        settings = cls.own_settings(settings)
        all_off = ["off"] * len(settings.outputs)
        return {"outputs": (all_off,)} if settings.outputs else {}

    def send_status(self) -> None:
        for name, values in self._reported().items():
            self.host.report(_MESSAGES[name], self.system, **{name: values})

    def set_outputs(self, values: Sequence[str]) -> None:
        if self._all_are_blocked:
            self._rule("IO.07", "command dropped: an output is disturbed")
            return
        self._rule("IO.01", "outputs commanded")
        for (name, output), value in zip(self._outputs.items(), values, strict=True):
            if output.disturbed:
                self._rule("IO.06", f"command for {name} dropped: it is disturbed")
            elif value == "flashing" and not output.settings.Con_Flashing:
                self._rule("IO.02", f"{name} may not flash")
            else:
                output.commanded = value
        self.evaluate()

    @property
    def _is_operating(self) -> bool:
        return self.host.est == "OPERATIONAL" and self.host.pdi == "ESTABLISHED"

    @property
    def _all_are_blocked(self) -> bool:
        return self.settings.Con_Disturbance_Switch_Off_All and any(
            output.disturbed for output in self._outputs.values()
        )

    def evaluate(self) -> None:
        """Draw the consequences of whatever has changed."""
        for channel in self._inputs.values():
            channel.evaluate()
        for name, output in self._outputs.items():
            if output.commanded is not None and (rule := self._rule_against(output)):
                self._rule(rule, f"{name} switched off")
                output.commanded = None
        self._publish()

    def _rule_against(self, output: Output) -> str | None:
        if not self._is_operating:
            return "IO.17"
        if output.disturbed:
            return "IO.06"
        return "IO.07" if self._all_are_blocked else None

    def _reported(self) -> dict[str, list[str]]:
        """Return the field of each message. A message without channels is left out."""
        fields = {
            "output_states": [
                "disturbed" if output.disturbed else "not_disturbed" for output in self._outputs.values()
            ],
            "inputs": [channel.value for channel in self._inputs.values()],
        }
        return {name: values for name, values in fields.items() if values}

    def _show_failures(self) -> None:
        """One faulty channel leaves the others working, unless it switches all outputs off."""
        faulty = [f"output {name}" for name, output in self._outputs.items() if output.faulty_lines]
        for name, channel in self._inputs.items():
            if channel.faulty_lines or channel.value == "disturbed":
                faulty.append(f"input {name}")
        critical = ["all outputs off"] if self._all_are_blocked else []
        self.host.set_failures(critical=critical, non_critical=faulty, part=self.system)

    def _publish(self) -> None:
        self._show_failures()
        if outputs := self._outputs.values():
            self.host.publish(
                {
                    "outputs": [output.commanded or "off" for output in outputs],
                    "reference_lines": [output.level("reference") for output in outputs],
                    "validation_lines": [output.level("validation") for output in outputs],
                },
                self.system,
            )
        for name, values in self._reported().items():
            if self.host.publish({name: values}, self.system):
                if self._is_operating:
                    self._rule(_REPORTING_RULES[name], "change reported")
                self.host.report(_MESSAGES[name], self.system, **{name: values})

    def _rule(self, requirement: str, text: str) -> None:
        self.host.rule(requirement, f"{self.system}: {text}" if self.system else text, self.system)

    @action()
    def set_input(self, channel: InputName, value: Level) -> None:
        """Switch an input, with all its lines."""
        self._inputs[channel].set(value)
        self.evaluate()

    @action()
    def pulse_input(self, channel: InputName, duration: PositiveDuration) -> None:
        """Give an input the opposite value for a while."""
        self._inputs[channel].pulse(duration)
        self.evaluate()

    @action(undo="repair_input")
    def set_input_line(self, channel: InputPair, line: Line, value: Level) -> None:
        """Switch only one line of a pair."""
        self._inputs[channel].set_line(line, value)
        self.evaluate()

    @action(undo="repair_input")
    def disturb_input(self, channel: InputName, line: Line = "reference") -> None:
        """Disturb a line of an input."""
        self._inputs[channel].break_line(line)
        self.evaluate()

    @action()
    def repair_input(self, channel: AnyInput = None, line: Line | None = None) -> None:
        """Mend a line, an input or all inputs, and make the validation line fit the reference line."""
        for name in self._inputs:
            if channel in (None, name):
                self._inputs[name].mend(line)
                self._inputs[name].align()
        self.evaluate()

    @action(undo="repair_output")
    def disturb_output(self, channel: OutputName, line: Line = "reference") -> None:
        """Break a line of an output."""
        output = self._outputs[channel]
        output.break_line(line)
        self._rule("IO.04", f"{channel} is {'disturbed' if output.disturbed else 'not monitored'}")
        self.evaluate()

    @action()
    def repair_output(self, channel: AnyOutput = None, line: Line | None = None) -> None:
        """Mend a line, an output or all outputs."""
        for name, output in self._outputs.items():
            if channel in (None, name):
                output.mend(line)
        self.evaluate()

    @action()
    def repair(self) -> None:
        """Lift every physical fault. An output that was switched off stays off until the next command."""
        self.repair_output()
        self.repair_input()


@cache
def system_type(name: str) -> type[AdjacentIoSystem]:
    """Return the class of the part with this id.

    Whoever asks about a part gives its class only the settings of the whole unit. So each system has a class
    of its own, which knows its id, and whose actions offer only its channels.
    """
    actions = {
        each: _for_system(getattr(AdjacentIoSystem, each), name) for each in actions_of(AdjacentIoSystem)
    }
    return type(AdjacentIoSystem.__name__, (AdjacentIoSystem,), {"system": name, **actions})


def _for_system(method: Callable[..., None], name: str) -> Callable[..., None]:
    @wraps(method)
    def narrowed(*arguments: Any, **keywords: Any) -> None:
        method(*arguments, **keywords)

    hints = narrowed.__annotations__ = dict(method.__annotations__)
    if get_origin(hints.get("channel")) is Annotated:
        base, mark = get_args(hints["channel"])
        own = replace(mark, choices=lambda settings: mark.choices(settings.for_system(name)))
        hints["channel"] = Annotated[base, own]
    return narrowed
