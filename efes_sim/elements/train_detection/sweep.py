"""Force clear by a sweeping train, FC-P and FC-P-A: rules TDS.25 to TDS.35."""

from collections.abc import Callable
from typing import Final

from efes_sim.elements.behaviour import Host
from efes_sim.elements.train_detection.settings import LONGEST_SWEEP, SHORTEST_SWEEP

# The phases have the names of the occupancy that they are reported as.
WAITING_FOR_TRAIN: Final = "waiting_for_sweeping_train"
TRAIN_DETECTED: Final = "sweeping_train_detected"
WAITING_FOR_ACKNOWLEDGEMENT: Final = "waiting_for_acknowledgement"

_FAILURE_MESSAGES = {"fc_p": "Msg_TVPS_FC_P_failed", "fc_p_a": "Msg_TVPS_FC_P_A_failed"}


class Sweep:
    """Decides whether a sweeping train has passed through a section.

    The section starts it and shows it each wheel, and goes on counting by itself. `phase` is None while
    there is no sweep.
    """

    def __init__(
        self, name: str | None, host: Host, rule: Callable[[str, str], None], timed_out: Callable[[], None]
    ) -> None:
        self.phase: str | None = None
        self._name = name
        self._host = host
        self._rule = rule
        self._timed_out = timed_out
        self._mode = "fc_p"
        self._axles = 0
        self._earliest_exit = 0
        self._longest = host.timer(self._time_out)

    def start(self, mode: str) -> None:
        self.phase = WAITING_FOR_TRAIN
        self._mode = mode
        self._axles = 0

    def end(self) -> None:
        self.phase = None
        self._longest.cancel()

    def fail(self, rule: str, reason: str) -> None:
        self._rule(rule, f"sweep failed: {reason}")
        self.end()
        self._host.report(_FAILURE_MESSAGES[self._mode], self._name, failure_reason=reason)

    def succeed(self) -> None:
        self._rule("TDS.32", f"{self._mode} succeeded")
        self.end()
        if self._mode == "fc_p_a":
            self.phase = WAITING_FOR_ACKNOWLEDGEMENT

    def take_wheel(self, step: int, permitted: bool) -> bool:
        """Take a wheel in (1) or out (-1), and return whether the train has now passed through."""
        if not permitted:
            self.fail("TDS.34", "detection_point_not_permitted")
        elif self.phase == WAITING_FOR_ACKNOWLEDGEMENT:
            self.fail("TDS.33", "incorrect_count")
        elif step > 0:
            self._enter()
        elif self.phase == WAITING_FOR_TRAIN:
            self.fail("TDS.26", "incorrect_count")
        elif self._host.now < self._earliest_exit:
            self.fail("TDS.28", "outgoing_axle_too_early")
        else:
            self._axles -= 1
            return self._axles == 0
        return False

    def _enter(self) -> None:
        self._axles += 1
        if self.phase == WAITING_FOR_TRAIN:
            self._rule("TDS.25", "sweeping train detected")
            self.phase = TRAIN_DETECTED
            self._earliest_exit = self._host.now + self._host.timers[SHORTEST_SWEEP.name]
            self._longest.start(self._host.timers[LONGEST_SWEEP.name])

    def _time_out(self) -> None:
        self.fail("TDS.29", "timeout")
        self._timed_out()
