"""What axle counter sections, track circuits and detection points have in common."""

from abc import ABC, abstractmethod
from collections.abc import Container, Mapping
from typing import Any, ClassVar

from efes_protocol.telegrams import INTERFACES, Telegram, codec
from efes_sim.base.actions import ValueType, action
from efes_sim.elements.behaviour import Host, Part
from efes_sim.elements.train_detection.settings import TrainDetectionSettings

OCCUPANCY_STATUS = "Msg_TVPS_Occupancy_Status"

# These change without a message (TDS.12), so what the interlocking knows of them may be out of date.
_NOT_VARIABLES = ("filling_level", "trigger")


class Detector(Part, ABC):
    """A part that detects trains, and has one status message.

    Its system switches observation on and off and hands it commands. The tester's actions are the wheels
    and faults. Its `name` is None if it goes by the element's own id.
    """

    other_messages: ClassVar[tuple[str, ...]] = ()
    """What it sends apart from its status."""
    report_rule: ClassVar[str]
    no_command_rule: ClassVar[str] = "TDS.23"

    def __init__(self, name: str | None, settings: TrainDetectionSettings, host: Host) -> None:
        self._name = name
        self.settings = settings
        self.host = host
        self._field_names = list(self._field_values(host.baseline))
        self._observing = False
        self._failed = False

    @classmethod
    def _field_values(cls, baseline: int) -> dict[str, tuple[str, ...]]:
        layout = codec(INTERFACES["tds"], baseline).layouts[cls.status_messages[0]]
        return {field.name: field.values for field in layout.fields}

    @classmethod
    def variables(cls, settings: Any, baseline: int) -> Mapping[str, ValueType]:
        return {
            name: values for name, values in cls._field_values(baseline).items() if name not in _NOT_VARIABLES
        }

    @classmethod
    def unused_messages(cls, settings: Any) -> Container[str]:
        layouts = INTERFACES["tds"].layouts.values()
        messages = {layout.name for each in layouts for layout in each if layout.name.startswith("Msg_")}
        return messages - {*cls.status_messages, *cls.other_messages}

    @property
    def _working(self) -> bool:
        return self._observing and not self._failed

    @abstractmethod
    def _status(self) -> dict[str, Any]:
        """Return the fields of the status message, as Baseline 4 has them."""

    @abstractmethod
    def _restart(self) -> None:
        """Start again, because observation or a critical failure has begun or ended."""

    def observe(self, observing: bool) -> None:
        self._observing = observing
        self._restart()
        self._evaluate()

    def send_status(self, **instead: Any) -> None:
        status = self._status() | instead
        self.host.report(
            self.status_messages[0], self._name, **{name: status[name] for name in self._field_names}
        )

    def handle_command(self, telegram: Telegram) -> None:
        self._rule(self.no_command_rule, f"{telegram.name} dropped: not in use")

    def _evaluate(self) -> None:
        status = self._status()
        variables = {name: status[name] for name in self._field_names if name not in _NOT_VARIABLES}
        if self.host.publish(variables, self._name) and self._observing:
            self._rule(self.report_rule, "status changed")
            self.send_status()

    def _rule(self, requirement: str, text: str) -> None:
        self.host.rule(requirement, f"{self._name}: {text}" if self._name else text, self._name)

    def _set_failed(self, failed: bool) -> None:
        has_changed, self._failed = failed != self._failed, failed
        self._show_failures()
        if has_changed:
            self._restart()
        self._evaluate()

    def _show_failures(self) -> None:
        self.host.set_failures(critical=["detection"] if self._failed else [], part=self._name)

    @action(undo="end_critical_failure")
    def critical_failure(self) -> None:
        """Break the detection, so that it is technically disturbed."""
        self._set_failed(True)

    @action()
    def end_critical_failure(self) -> None:
        """End the critical failure."""
        self._set_failed(False)

    @action()
    def repair(self) -> None:
        """Lift every physical fault. A section that has lost its count still needs a force clear."""
        self._set_failed(False)
