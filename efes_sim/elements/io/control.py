"""The generic IO unit's controller, around the channels of its adjacent IO systems."""

from collections.abc import Mapping
from typing import Any

from efes_protocol.telegrams import INTERFACES, Telegram, TelegramError
from efes_protocol.telegrams.io import MAX_CHANNELS
from efes_sim.base.actions import action
from efes_sim.base.files import YamlNode
from efes_sim.elements.behaviour import Behaviour, Host, Part, RuleIds
from efes_sim.elements.io.settings import OFF_DELAY, ON_DELAY, SWITCHING_PERIOD, IoSettings
from efes_sim.elements.io.system import AdjacentIoSystem, system_type


class GenericIo(AdjacentIoSystem, Behaviour[IoSettings]):
    """The controller of a generic IO unit: one PDI connection for any number of adjacent IO systems.

    A unit that lists no systems is one itself. Otherwise it has no channels of its own, and hands each
    command to the part that it is addressed to.
    """

    kind = "io"
    interface = INTERFACES["io"]
    settings_model = IoSettings
    timer_rules = (ON_DELAY, OFF_DELAY, SWITCHING_PERIOD)
    documented_rule_ids = RuleIds("IO", 20, never_traced=(3, 8, 16, 18, 19, 20))
    release4_source = "Release 2"
    timeline_variables = ("outputs", "inputs")

    def __init__(self, settings: IoSettings, host: Host) -> None:
        Behaviour.__init__(self, settings, host)
        AdjacentIoSystem.__init__(self, settings, host)
        self._systems = {name: system_type(name)(settings, host) for name in settings.adjacent_systems or ()}
        self.parts.update(self._systems)

    @classmethod
    def part_types(cls, settings: IoSettings) -> Mapping[str, type[Part]]:
        return {name: system_type(name) for name in settings.adjacent_systems or ()}

    @classmethod
    def is_command_receiver(cls, settings: IoSettings) -> bool:
        return not settings.adjacent_systems

    @classmethod
    def partner_settings(cls, element: str, settings: IoSettings) -> Mapping[str, Any]:
        systems = {
            name: _channel_names(settings.for_system(name)) for name in settings.adjacent_systems or ()
        }
        return {**_channel_names(settings), "adjacent_systems": systems}

    @classmethod
    def check_settings(cls, settings: IoSettings, baseline: int, section: YamlNode) -> None:
        _check_counts(settings, section)
        for name, system in (settings.adjacent_systems or {}).items():
            entry = section.at("adjacent_systems", name)
            _check_counts(settings.for_system(name), entry)
            if not (system.inputs or system.outputs):
                entry.error(
                    f"{name} has no channels", f"Write it like {name}: {{inputs: [IN1], outputs: [OUT1]}}"
                )
        for key, names in _channel_names(settings).items():
            if names and settings.adjacent_systems:
                message = f'a unit with "adjacent_systems" has no {key} of its own'
                section.at(key).error(message, "Move them to one of the systems.", at_key=True)

    @classmethod
    def check_telegram(cls, settings: IoSettings, baseline: int, telegram: Telegram) -> None:
        for name in telegram.fields.keys() & {"outputs", "output_states", "inputs"}:
            addressed = telegram.receiver if name == "outputs" else telegram.sender
            if settings.adjacent_systems and addressed not in settings.adjacent_systems:
                systems = ", ".join(settings.adjacent_systems)
                why = f'{telegram.name} names "{addressed}", but needs one of its systems: {systems} (IO.20)'
                raise TelegramError("identifier", why, telegram.name)
            own, count = (
                (settings.adjacent_systems or {}).get(addressed, settings),
                len(telegram.fields[name]),
            )
            configured = len(own.inputs if name == "inputs" else own.outputs)
            if count != configured:
                owner = addressed if settings.adjacent_systems else "the unit"
                why = f"the number of channels is {count}, but {owner} has {configured} (IO.19)"
                raise TelegramError("local_value", why, telegram.name)

    def est_changed(self) -> None:
        self._evaluate_all()

    def pdi_changed(self) -> None:
        self._evaluate_all()

    def _evaluate_all(self) -> None:
        for system in (self, *self._systems.values()):
            system.evaluate()

    def report_status(self) -> None:
        self.host.rule("IO.15", "status report")
        for system in (self, *self._systems.values()):
            system.send_status()

    def command(self, telegram: Telegram) -> None:
        self._systems.get(telegram.receiver, self).set_outputs(telegram.fields["outputs"])

    @action()
    def repair(self) -> None:
        """Lift every physical fault. An output that was switched off stays off until the next command."""
        super().repair()
        for system in self._systems.values():
            system.repair()


def _channel_names(settings: IoSettings) -> dict[str, list[str]]:
    return {"inputs": settings.input_names(), "outputs": settings.output_names()}


def _check_counts(settings: IoSettings, section: YamlNode) -> None:
    for key, names in _channel_names(settings).items():
        if len(names) > MAX_CHANNELS:
            message = f"a telegram holds at most {MAX_CHANNELS} channels, but there are {len(names)} {key}"
            section.at(key).error(message, "Split them over several elements.", at_key=True)
