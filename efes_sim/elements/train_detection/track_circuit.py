"""A track circuit: rules TDS.38 to TDS.43, and the tester's inputs."""

from collections.abc import Container, Mapping
from typing import Any, ClassVar

from efes_sim.base.actions import action
from efes_sim.elements.behaviour import ActionCall, AxleActions, Host, SafeValues, Situation
from efes_sim.elements.train_detection.detector import OCCUPANCY_STATUS, Detector
from efes_sim.elements.train_detection.settings import Axles, TrainDetectionSettings


class TrackCircuit(Detector):
    """A section that is occupied while its rails are shunted or its feed is cut. It needs no force clear."""

    status_messages = (OCCUPANCY_STATUS,)
    foreign_rules = frozenset((*range(1, 38), *range(44, 50)))
    report_rule = "TDS.42"
    no_command_rule = "TDS.43"
    node_set_entry = "efes_sim.elements.train_detection.node_set:TRACK_CIRCUIT"
    axle_actions: ClassVar[Mapping[str, AxleActions]] = dict.fromkeys(
        ("reference", "against_reference"),
        AxleActions(ActionCall("wheel_in", {}), ActionCall("wheel_out", {})),
    )

    def __init__(self, name: str, settings: TrainDetectionSettings, host: Host) -> None:
        super().__init__(name, settings, host)
        # What is on the rails stays there, whatever happens to the element.
        self._axles = 0
        self._shunted = False
        self._has_supply = True
        self._pom_works = True

    @classmethod
    def unused_values(cls, settings: Any, baseline: int) -> Mapping[str, Container[str]]:
        return {
            "occupancy": (
                "waiting_for_sweeping_train",
                "sweeping_train_detected",
                "waiting_for_acknowledgement",
            ),
            "force_clear": ("able",),
            "disturbance": ("operational",),
        }

    @classmethod
    def safe_state_values(cls, settings: Any, situation: Situation) -> SafeValues:
        """A section that is not observed is never vacant (TDS.53)."""
        return {"occupancy": ("disturbed", "occupied")} if situation.is_out_of_service else {}

    def _status(self) -> dict[str, Any]:
        occupied = self._axles or self._shunted or not self._has_supply
        pom = "ok" if self._has_supply and self._pom_works else "not_ok"
        status = {
            "occupancy": "occupied" if occupied else "vacant",
            "force_clear": "unable",
            "filling_level": 0,
            "pom": pom if self.settings.Con_POM_used else "not_applicable",
            "disturbance": "not_applicable",
            "trigger": "not_applicable",
        }
        if self._working:
            return status
        return status | {"occupancy": "disturbed", "disturbance": "technical", "trigger": "technical_failure"}

    def _show_failures(self) -> None:
        causes = {"detection": self._failed, "power supply": not self._has_supply}
        self.host.set_failures(
            critical=[name for name, is_present in causes.items() if is_present],
            non_critical=[] if self._pom_works else ["power monitoring"],
            part=self._name,
        )

    def _restart(self) -> None:
        if self._working:
            self._rule("TDS.38", "follows its detector")
        elif self._observing:
            self._rule("TDS.41", "critical failure")

    @action(undo="vacate")
    def occupy(self) -> None:
        """Shunt the rails."""
        self._shunted = True
        self._evaluate()

    @action()
    def vacate(self) -> None:
        """Take that shunt away. Axles on the circuit still occupy it."""
        self._shunted = False
        self._evaluate()

    @action()
    def wheel_in(self, axles: Axles = 1) -> None:
        """Let axles run onto the circuit."""
        self._axles += axles
        self._evaluate()

    @action()
    def wheel_out(self, axles: Axles = 1) -> None:
        """Let axles run off the circuit."""
        self._axles = max(0, self._axles - axles)
        self._evaluate()

    @action(undo="restore_power_supply")
    def lose_power_supply(self) -> None:
        """Cut the circuit's feed, so that it shows occupied."""
        self._rule("TDS.39", "power supply lost")
        self._has_supply = False
        self._show_failures()
        self._evaluate()

    @action()
    def restore_power_supply(self) -> None:
        """Feed the circuit again."""
        self._has_supply = True
        self._show_failures()
        self._evaluate()

    @action(undo="restore_pom")
    def fail_pom(self) -> None:
        """Break the power monitoring itself."""
        self._rule("TDS.40", "power monitoring failed")
        self._pom_works = False
        self._show_failures()
        self._evaluate()

    @action()
    def restore_pom(self) -> None:
        """Mend the power monitoring."""
        self._pom_works = True
        self._show_failures()
        self._evaluate()

    def repair(self) -> None:
        self._has_supply = self._pom_works = True
        self._shunted = False
        super().repair()
