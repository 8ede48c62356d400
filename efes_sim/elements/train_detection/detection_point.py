"""A train detection point (TDP): rules TDS.44 to TDS.49, and the tester's inputs."""

from typing import Any, Literal

from efes_sim.base.actions import action
from efes_sim.elements.behaviour import Host
from efes_sim.elements.train_detection.detector import Detector
from efes_sim.elements.train_detection.settings import PASSED_DELAY, UNDEFINED_DELAY, TrainDetectionSettings

_NO_DIRECTION = "not_indicated"


class DetectionPoint(Detector):
    status_messages = ("Msg_TDP_Status",)
    report_rule = "TDS.49"

    def __init__(self, name: str, settings: TrainDetectionSettings, host: Host) -> None:
        super().__init__(name, settings, host)
        self._passing = "disturbed"
        self._direction = _NO_DIRECTION
        self._hold = host.timer(lambda: self._expire("TDS.45", "not_passed"))
        self._grace = host.timer(lambda: self._expire("TDS.47", "disturbed"))

    def _status(self) -> dict[str, Any]:
        return {"passing": self._passing, "passing_direction": self._direction}

    def _restart(self) -> None:
        self._hold.cancel()
        self._grace.cancel()
        self._passing, self._direction = "not_passed" if self._working else "disturbed", _NO_DIRECTION
        if self._observing:
            self._rule("TDS.48" if self._failed else "TDS.44", self._passing)

    def _expire(self, rule: str, passing: str) -> None:
        self._rule(rule, f"{passing} after the delay")
        self._passing, self._direction = passing, _NO_DIRECTION
        self._evaluate()

    def _hold_passed(self) -> None:
        self._rule("TDS.46" if self._passing == "passed" else "TDS.45", "passed")
        self._passing = "passed"
        self._grace.cancel()
        self._hold.start(self.host.timers[PASSED_DELAY.name])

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
        elif self._passing == "not_passed" and not self._grace.running:
            self._grace.start(self.host.timers[UNDEFINED_DELAY.name])
