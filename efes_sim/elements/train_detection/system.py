"""The subsystem around the sections and detection points: rules TDS.50 to TDS.53."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, ClassVar

from efes_protocol.telegrams import INTERFACES, Codec, Telegram
from efes_sim.base.actions import action
from efes_sim.base.files import Model, YamlNode
from efes_sim.elements.behaviour import WORKING_STATES, Behaviour, Fields, Host, Part, RuleIds
from efes_sim.elements.settings import ConnectionSettings
from efes_sim.elements.train_detection.axle_counter import AxleCounter
from efes_sim.elements.train_detection.detection_point import DetectionPoint
from efes_sim.elements.train_detection.detector import Detector
from efes_sim.elements.train_detection.settings import TIMERS, TrainDetectionSettings
from efes_sim.elements.train_detection.track_circuit import TrackCircuit

# In the order of the status report.
_GROUPS: dict[str, type[Detector]] = {
    "sections": AxleCounter,
    "track_circuits": TrackCircuit,
    "detection_points": DetectionPoint,
}


def _listed_parts(settings: TrainDetectionSettings) -> Iterator[tuple[str, str, Model]]:
    """Yield the key under which each part is listed, its id, and its own settings."""
    for group in _GROUPS:
        for name, own in getattr(settings, group).items():
            yield group, name, own


_NO_FILLING_LEVEL = ("filling_level", 0xFFFF)


class TrainDetection(Behaviour[TrainDetectionSettings]):
    """The controller of a train detection system: one PDI connection for any number of detectors.

    It switches their observation on and off with the essential state, and hands each command to the
    section that it is addressed to.
    """

    kind = "train_detection"
    interface = INTERFACES["tds"]
    settings_model = TrainDetectionSettings
    timer_rules = TIMERS
    documented_rule_ids = RuleIds("TDS", 54, never_traced=(3, 11, 13, 14, 37))
    release4_source = "Release 2, and Release 3 for the optional power monitor"
    timeline_variables = ("occupancy", "passing")
    telegram_gists: ClassVar = {
        "Cd_FC": "force clear",
        "Cd_TDP_Activation": "",
        "Msg_Command_Rejected": "command rejected",
        "Msg_TVPS_FC_P_failed": "force clear failed",
        "Msg_TVPS_FC_P_A_failed": "force clear failed",
    }
    node_set_entry = "efes_sim.elements.train_detection.node_set:SYSTEM"

    def __init__(self, settings: TrainDetectionSettings, host: Host) -> None:
        super().__init__(settings, host)
        self._detectors: dict[str, Detector] = {
            name: _GROUPS[group](name, settings.for_part(own), host)
            for group, name, own in _listed_parts(settings)
        }
        self.parts.update(self._detectors)
        self._was_working: bool | None = None
        self._was_established = False

    @classmethod
    def without_unused(cls, settings: ConnectionSettings, values: Fields) -> Fields:
        return {name: value for name, value in values.items() if (name, value) != _NO_FILLING_LEVEL}

    @classmethod
    def variant(cls, settings: TrainDetectionSettings) -> type[Behaviour[Any]]:
        return cls if cls.part_types(settings) else _as_lone_section(cls)

    @classmethod
    def part_types(cls, settings: TrainDetectionSettings) -> Mapping[str, type[Part]]:
        return {name: _GROUPS[group] for group, name, _ in _listed_parts(settings)}

    @classmethod
    def is_command_receiver(cls, settings: TrainDetectionSettings) -> bool:
        """Commands go to the ids of the sections (TDS.51)."""
        return not cls.part_types(settings)

    @classmethod
    def make_codec(cls, settings: TrainDetectionSettings, baseline: int) -> Codec:
        if settings.filling_level_byte_order == "big":
            return Codec(cls.interface, baseline, big_endian_integers=True)
        return super().make_codec(settings, baseline)

    @classmethod
    def partner_settings(cls, element: str, settings: TrainDetectionSettings) -> Mapping[str, Any]:
        if not cls.part_types(settings):
            return {group: [element] if group == "sections" else [] for group in _GROUPS}
        return {group: list(getattr(settings, group)) for group in _GROUPS}

    @classmethod
    def check_settings(cls, settings: TrainDetectionSettings, baseline: int, section: YamlNode) -> None:
        groups: dict[str, str] = {}
        for group, name, _ in _listed_parts(settings):
            if groups.setdefault(name, group) != group:
                message = f'the id "{name}" is already used under "{groups[name]}"'
                section.at(group, name).error(message, "Every id in a station must be different.")

    def est_changed(self) -> None:
        working = self.host.est in WORKING_STATES
        if working == self._was_working:
            return
        if self._was_working:
            self.host.rule("TDS.53", f"observation stops in {self.host.est}")
        self._was_working = working
        for detector in self._detectors.values():
            detector.observe(working)

    def pdi_changed(self) -> None:
        established = self.host.pdi == "ESTABLISHED"
        if self._was_established and not established and self.host.est in WORKING_STATES:
            self.host.rule("TDS.52", "observation goes on without the interlocking")
        self._was_established = established

    def report_status(self) -> None:
        self.host.rule("TDS.50", "status report")
        for detector in self._detectors.values():
            detector.send_status()

    def command(self, telegram: Telegram) -> None:
        if detector := self._detectors.get(telegram.receiver):
            detector.handle_command(telegram)
        else:
            self.host.rule("TDS.51", f"{telegram.name} dropped: it must be sent to the id of a section")

    @action()
    def repair(self) -> None:
        """Lift the physical faults of all parts. A lost count still needs a force clear."""
        for detector in self._detectors.values():
            detector.repair()


class LoneSection(AxleCounter, TrainDetection):
    """An element that lists no parts: one axle counter section, which goes by the element's own id."""

    def __init__(self, settings: TrainDetectionSettings, host: Host) -> None:
        TrainDetection.__init__(self, settings, host)
        AxleCounter.__init__(self, None, settings, host)
        self._detectors = {"": self}

    def command(self, telegram: Telegram) -> None:
        self.handle_command(telegram)


@cache
def _as_lone_section(kind: type[TrainDetection]) -> type[TrainDetection]:
    """Return the kind with the members of a section added. A subclass's own members come first."""
    if issubclass(LoneSection, kind):
        return LoneSection
    return kind if issubclass(kind, LoneSection) else type(kind.__name__, (kind, LoneSection), {})
