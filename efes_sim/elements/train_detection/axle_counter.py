"""An axle counter section: rules TDS.01 to TDS.24, and the tester's inputs."""

from collections.abc import Container, Mapping
from typing import Any, ClassVar, Final, Literal, NamedTuple, TypeAlias

from efes_protocol.telegrams import Telegram
from efes_sim.base.actions import ValueType, action
from efes_sim.elements.behaviour import ActionCall, AxleActions, Host, SafeValues, Situation
from efes_sim.elements.train_detection import counting
from efes_sim.elements.train_detection.detector import OCCUPANCY_STATUS, Detector
from efes_sim.elements.train_detection.settings import (
    AVAILABILITY_DELAY,
    INHIBITION,
    Axles,
    CountingPoint,
    TrainDetectionSettings,
)
from efes_sim.elements.train_detection.sweep import (
    TRAIN_DETECTED,
    WAITING_FOR_ACKNOWLEDGEMENT,
    WAITING_FOR_TRAIN,
    Sweep,
)

# "settled" means: not vacant, no critical failure, and no inhibition timer or availability delay runs.
Condition: TypeAlias = Literal[
    "settled",
    "able",
    "unable",
    "sweeping",
    "not_sweeping",
    "waiting_for_train",
    "waiting_for_acknowledgement",
]
Effect: TypeAlias = Literal["clear", "drfc", "report_count", "sweep", "cancel_sweep", "confirm_sweep"]


class Command(NamedTuple):
    rule: str
    # It is in use if any of these settings is on.
    flags: tuple[str, ...]
    needs: tuple[Condition, ...]
    effect: Effect


_EITHER_SWEEP = ("Con_Use_FC_P", "Con_Use_FC_P_A")

# When a section accepts a command. The official block is not public, so this table is inferred.
# By the mode of Cd_FC, or else by the telegram's name. Only a maintainer gives the visual confirmation.
COMMANDS: Final = {
    "fc_u": Command("TDS.15", ("Con_Use_FC_U",), ("settled",), "clear"),
    "fc_c": Command("TDS.16", ("Con_Use_FC_C",), ("able",), "clear"),
    "Cd_DRFC": Command("TDS.17", ("Con_Use_DRFC",), ("settled", "unable", "not_sweeping"), "drfc"),
    "Cd_Update_Filling_Level": Command("TDS.18", ("Con_Use_UFL",), ("settled",), "report_count"),
    "fc_p": Command("TDS.19", ("Con_Use_FC_P",), ("settled", "not_sweeping"), "sweep"),
    "fc_p_a": Command("TDS.19", ("Con_Use_FC_P_A",), ("settled", "not_sweeping"), "sweep"),
    "acknowledge_fc_p_a": Command("TDS.20", ("Con_Use_FC_P_A",), ("waiting_for_acknowledgement",), "clear"),
    "Cd_Cancel": Command("TDS.21", _EITHER_SWEEP, ("sweeping",), "cancel_sweep"),
    "visual_confirmation": Command("TDS.27", _EITHER_SWEEP, ("waiting_for_train",), "confirm_sweep"),
}


class AxleCounter(Detector):
    """A section that counts the axles that enter and leave it.

    Wheels and force clear commands move it through the states of counting.py. `COMMANDS` says when it
    accepts a command. While a `Sweep` is under way, the section reports the phase of that sweep.
    """

    status_messages = (OCCUPANCY_STATUS,)
    other_messages = ("Msg_Command_Rejected", "Msg_TVPS_FC_P_failed", "Msg_TVPS_FC_P_A_failed")
    foreign_rules = range(38, 50)
    report_rule = "TDS.12"
    node_set_entry = "efes_sim.elements.train_detection.node_set:AXLE_COUNTER"
    axle_actions: ClassVar[Mapping[str, AxleActions]] = {
        "reference": AxleActions(ActionCall("wheel_in", {"at": "a"}), ActionCall("wheel_out", {"at": "b"})),
        "against_reference": AxleActions(
            ActionCall("wheel_in", {"at": "b"}), ActionCall("wheel_out", {"at": "a"})
        ),
    }

    def __init__(self, name: str | None, settings: TrainDetectionSettings, host: Host) -> None:
        Detector.__init__(self, name, settings, host)
        self._state: str = counting.NOT_OBSERVING
        self._count = 0
        self._trigger = "initial_state"
        self._was_able = False
        self._starts_vacant = settings.start_vacant
        self._next_axle_out_counts = 1
        self._maintainer_rejection = "none"
        self._inhibition = host.timer(self._evaluate)
        self._availability_delay = host.timer(self._become_available)
        self._sweep = Sweep(name, host, self._rule, self._evaluate)

    @classmethod
    def variables(cls, settings: Any, baseline: int) -> Mapping[str, ValueType]:
        return {
            **super().variables(settings, baseline),
            "count_state": tuple(counting.REPORTED),
            "axle_count": int,
            "maintainer_rejection": ("none", "operational", "technical"),
        }

    @classmethod
    def unused_values(cls, settings: Any, baseline: int) -> Mapping[str, Container[str]]:
        return {"pom": ("ok", "not_ok")}

    @classmethod
    def safe_state_values(cls, settings: Any, situation: Situation) -> SafeValues:
        """A section that is not observed is never vacant (TDS.53)."""
        return {"occupancy": ("disturbed", "occupied")} if situation.is_out_of_service else {}

    @property
    def _settled(self) -> bool:
        timing = self._inhibition.running or self._availability_delay.running
        return self._working and self._state != counting.VACANT and not timing

    @property
    def _able(self) -> bool:
        """Whether the section is able to be forced to clear (TDS.07, TDS.08)."""
        fits = self._state in (counting.OCCUPIED_OUT, counting.UNRELIABLE_OUT) or (
            self._state == counting.UNRELIABLE_IN and self.settings.Con_Variant_A_is_used
        )
        return fits and self._settled and self._sweep.phase is None

    @property
    def _filling_level(self) -> int:
        """The count as it is sent. Below zero, that is its two's complement (TDS.03)."""
        return self._count & 0xFFFF

    def _status(self) -> dict[str, Any]:
        occupancy, disturbance = counting.REPORTED[self._state]
        if self._sweep.phase:
            occupancy, disturbance = self._sweep.phase, "not_applicable"
        if occupancy == TRAIN_DETECTED and self.host.baseline == 3:  # It has no code for this phase.
            occupancy = WAITING_FOR_TRAIN
        fixed_level = self.settings.unrequested_filling_level
        return {
            "occupancy": occupancy,
            "force_clear": "able" if self._able else "unable",
            "filling_level": self._filling_level if fixed_level is None else fixed_level,
            "pom": "not_applicable",
            "disturbance": disturbance,
            "trigger": self._trigger,
        }

    def _evaluate(self) -> None:
        if self._able != self._was_able:
            self._was_able = self._able
            rule, ability = ("TDS.08", "able") if self._able else ("TDS.07", "unable")
            self._rule(rule, f"{ability} to be forced to clear")
        unreported = {
            "count_state": self._state,
            "axle_count": self._count,
            "maintainer_rejection": self._maintainer_rejection,
        }
        self.host.publish(unreported, self._name)
        super()._evaluate()

    def _restart(self) -> None:
        if self._sweep.phase:
            self._rule("TDS.36" if self._observing else "TDS.54", "the sweep ends without a message")
        self._stop_timing()
        self._count = 0
        self._trigger = "initial_state"
        if not self._observing:
            self._state = counting.NOT_OBSERVING
        elif self._failed:
            self._rule("TDS.09", "critical failure")
            self._state = counting.FAILED
            self._trigger = "technical_failure"
        else:
            self._start_counting()

    def _start_counting(self) -> None:
        after_failure = self._state == counting.FAILED
        # Only once: later on, a train may be standing in the section.
        starts_vacant = self._starts_vacant and not after_failure
        self._starts_vacant = False
        if starts_vacant:
            self._state = counting.VACANT
            return
        self._rule("TDS.10" if after_failure else "TDS.02", "disturbed until it is forced to clear")
        self._state = (
            counting.UNRELIABLE_OUT if self.settings.Con_Variant_A_is_used else counting.UNRELIABLE_IN
        )

    def _stop_timing(self) -> None:
        self._inhibition.cancel()
        self._availability_delay.cancel()
        self._sweep.end()

    def _take(self, event: str) -> None:
        if state := counting.TRANSITIONS[event].get(self._state):
            self._rule("TDS.01", f"{event} leads from {self._state} to {state}")
            self._state = state

    def _detect(self, event: str) -> None:
        self._trigger = "passing_detected"  # TDS.13
        self._take(event)
        self._availability_delay.cancel()
        if inhibition := self.host.timers[INHIBITION.name]:  # TDS.06
            self._inhibition.start(inhibition)

    def _count_wheel(self, step: int, point: str) -> None:
        if not self._working:
            self._starts_vacant = False  # An uncounted axle may still be there after the boot.
            return
        swept = self._sweep.phase and self._sweep.take_wheel(step, point in self.settings.permitted_points)
        self._count += step
        self._detect("wheel_in" if step > 0 else "wheel_out")
        if swept:
            self._rule("TDS.31", "as many axles have left as entered")
            self._rule("TDS.30", "the sweeping train has passed")
            self._trigger = "internal"
            self._complete_sweep()
        elif self._count == 0:
            self._count_reached_zero()
        self._evaluate()

    def _count_reached_zero(self) -> None:
        if self._state != counting.OCCUPIED_OUT:
            self._rule("TDS.05", "the count is 0, but unreliable")
            return
        self._rule("TDS.04", "the last axle has left")
        self._inhibition.cancel()
        delay = self.host.timers[AVAILABILITY_DELAY.name]
        self._state = counting.CLEARING if delay else counting.VACANT
        if delay:
            self._availability_delay.start(delay)

    def _become_available(self) -> None:
        self._state = counting.VACANT
        self._evaluate()

    def _complete_sweep(self) -> None:
        self._sweep.succeed()
        if self._sweep.phase is None:
            self._clear()

    def _clear(self) -> None:
        self._stop_timing()
        self._take("force_clear")
        self._count = 0

    def handle_command(self, telegram: Telegram) -> None:
        if reason := self._attempt(telegram.fields.get("mode", telegram.name), "interlocking_command"):
            self.host.report("Msg_Command_Rejected", self._name, rejection_reason=reason)

    def _maintainer_command(self, name: str) -> None:
        self._rule("TDS.24", f"{name} from the maintainer")
        self._maintainer_rejection = self._attempt(name, "maintainer_command") or "none"
        self._evaluate()

    def _attempt(self, name: str, origin: str) -> str | None:
        """Carry out a command, drop it, or return the reason for rejecting it."""
        command = COMMANDS.get(name)
        if command is None or not any(getattr(self.settings, flag) for flag in command.flags):
            self._rule("TDS.23", f"{name} dropped: not in use")
        elif unmet := [need for need in command.needs if not self._conditions()[need]]:
            self._rule("TDS.22", f"{name} rejected in {self._state}; it needs: {', '.join(unmet)}")
            return "operational" if self._working else "technical"
        else:
            self._rule(command.rule, f"{name} accepted")
            self._trigger = origin  # TDS.14
            self._carry_out(command.effect, name)
            self._evaluate()
        return None

    def _conditions(self) -> dict[Condition, bool]:
        phase = self._sweep.phase
        return {
            "settled": self._settled,
            "able": self._able,
            "unable": not self._able,
            "sweeping": phase is not None,
            "not_sweeping": phase is None,
            "waiting_for_train": phase == WAITING_FOR_TRAIN,
            "waiting_for_acknowledgement": phase == WAITING_FOR_ACKNOWLEDGEMENT,
        }

    def _carry_out(self, effect: Effect, name: str) -> None:
        match effect:
            case "clear":
                self._clear()
            case "drfc":
                self._take("drfc")
            case "report_count":
                self.send_status(filling_level=self._filling_level)
            case "sweep":
                self._sweep.start(name)
            case "cancel_sweep":
                self._sweep.fail("TDS.21", "cancelled")
            case "confirm_sweep":
                self._complete_sweep()

    @action()
    def wheel_in(self, axles: Axles = 1, at: CountingPoint = "a") -> None:
        """Let axles enter at a counting point."""
        for _ in range(axles):
            self._count_wheel(1, at)

    @action()
    def wheel_out(self, axles: Axles = 1, at: CountingPoint = "b") -> None:
        """Let axles leave at a counting point."""
        counted = axles - 1 + self._next_axle_out_counts
        self._next_axle_out_counts = 1
        for _ in range(counted):
            self._count_wheel(-1, at)

    @action()
    def undefined_pattern(self) -> None:
        """Give a counting point a signal that is no wheel in either direction."""
        if self._working:
            if self._sweep.phase:
                self._sweep.fail("TDS.35", "incorrect_count")
            self._detect("undefined_pattern")
            self._evaluate()

    @action()
    def miss_axle(self) -> None:
        """Miss the next axle that leaves, so that the section stays occupied behind its train."""
        self._next_axle_out_counts = 0

    @action()
    def extra_axle(self) -> None:
        """Count the next axle that leaves twice, so that the section is disturbed behind its train."""
        self._next_axle_out_counts = 2

    @action()
    def maintainer_force_clear(self, mode: Literal["fc_u", "fc_c"] = "fc_u") -> None:
        """Give FC-U or FC-C on site."""
        self._maintainer_command(mode)

    @action()
    def maintainer_drfc(self) -> None:
        """Lift the restriction on force clear on site."""
        self._maintainer_command("Cd_DRFC")

    @action()
    def maintainer_confirm_sweep(self) -> None:
        """Confirm by sight that the section is clear, in place of a sweeping train."""
        self._maintainer_command("visual_confirmation")

    @action()
    def internal_force_clear(self) -> None:
        """Let the subsystem itself raise FC-U."""
        self._rule("TDS.24", "fc_u from the subsystem itself")
        self._attempt("fc_u", "internal")

    def repair(self) -> None:
        self._next_axle_out_counts = 1
        super().repair()
