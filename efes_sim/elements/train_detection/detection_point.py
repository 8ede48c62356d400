"""A train detection point (TDP): rules TDS.44 to TDS.49, and the tester's inputs."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from efes_sim.base.actions import action
from efes_sim.elements.behaviour import ActionCall, AxleActions, Host
from efes_sim.elements.train_detection.detector import Detector
from efes_sim.elements.train_detection.settings import PASSED_DELAY, UNDEFINED_DELAY, TrainDetectionSettings

_NO_DIRECTION = "not_indicated"


class DetectionPoint(Detector):
    """A single wheel sensor. It shows `passed` from the first wheel until a delay after the last."""

    status_messages = ("Msg_TDP_Status",)
    foreign_rules = frozenset(range(1, 44)) - {23}
    report_rule = "TDS.49"
    node_set_entry = "efes_sim.elements.train_detection.node_set:DETECTION_POINT"
    axle_actions: ClassVar[Mapping[str, AxleActions]] = {
        direction: AxleActions(ActionCall("pass_wheel", {"direction": direction}))
        for direction in ("reference", "against_reference")
    }

    def __init__(self, name: str, settings: TrainDetectionSettings, host: Host) -> None:
        super().__init__(name, settings, host)
        self._passing = "disturbed"
        self._direction = _NO_DIRECTION
        self._passed_delay = host.timer(lambda: self._expire("TDS.45", "not_passed"))
        self._undefined_delay = host.timer(lambda: self._expire("TDS.47", "disturbed"))

    @classmethod
    def is_command_receiver(cls, settings: Any) -> bool:
        return False

    def _status(self) -> dict[str, Any]:
        return {"passing": self._passing, "passing_direction": self._direction}

    def _restart(self) -> None:
        self._passed_delay.cancel()
        self._undefined_delay.cancel()
        self._passing = "not_passed" if self._working else "disturbed"
        self._direction = _NO_DIRECTION
        if self._observing:
            self._rule("TDS.48" if self._failed else "TDS.44", self._passing)

    def _expire(self, rule: str, passing: str) -> None:
        self._rule(rule, f"{passing} after the delay")
        self._passing = passing
        self._direction = _NO_DIRECTION
        self._evaluate()

    def _hold_passed(self) -> None:
        self._rule("TDS.46" if self._passing == "passed" else "TDS.45", "passed")
        self._passing = "passed"
        self._undefined_delay.cancel()
        self._passed_delay.start(self.host.timers[PASSED_DELAY.name])

    @action()
    def pass_wheel(
        self, direction: Literal["reference", "against_reference", "not_indicated"] = "reference"
    ) -> None:
        """Let a wheel pass."""
        if not self._working:
            return
        self._hold_passed()
        if direction != _NO_DIRECTION and not self.settings.Con_TDP_Without_Direction:
            self._direction = direction
        self._evaluate()

    @action()
    def undefined_pattern(self) -> None:
        """Give the sensor a signal that is no wheel."""
        if self._passing == "passed":
            self._hold_passed()
        elif self._passing == "not_passed" and not self._undefined_delay.running:
            self._undefined_delay.start(self.host.timers[UNDEFINED_DELAY.name])
