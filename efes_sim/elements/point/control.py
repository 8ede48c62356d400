"""The point's controller: rules P.01 to P.24, and the tester's inputs."""

from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from efes_protocol.telegrams import INTERFACES, Telegram, TelegramError
from efes_sim.base.actions import ChoicesFrom, ValueType, action
from efes_sim.base.files import Duration, YamlNode
from efes_sim.elements.behaviour import WORKING_STATES, Behaviour, Host, RuleIds, SafeValues, Situation
from efes_sim.elements.point.machine import (
    END_POSITIONS,
    PLACES,
    PointMachine,
    degraded_position,
    overall_position,
)
from efes_sim.elements.point.settings import OPERATION_TIMER, PointSettings

# Left out, an action applies to every machine.
MachineName: TypeAlias = Annotated[str | None, ChoicesFrom(PointSettings.active_machines)]

_FAILURE_MESSAGE = {3: "Msg_Timeout", 4: "Msg_Movement_Failed"}
_UNINTENDED = {3: "trailed", 4: "unintended_position"}
_DEGRADED = ("degraded_left", "degraded_right")
_PDI_STATES_WITHOUT_DRIVE = frozenset({"SUSPENDED", "NOT_READY_FOR_PDI", "NOT_READY_FOR_PDI_NO_SCP"})


class Point(Behaviour[PointSettings]):
    """The controller of a point. It drives the point machines, and reports what they detect.

    Each input changes the target or a machine and then calls `_evaluate`, which stops the drive if it
    must, reports the changes and starts a redrive.
    """

    kind = "point"
    track_role = "point"
    interface = INTERFACES["p"]
    settings_model = PointSettings
    timer_rules = (OPERATION_TIMER,)
    status_messages = ("Msg_Point_Position", "Msg_Ability_To_Move_Point")
    documented_rule_ids = RuleIds("P", 24, never_traced=(8, 9, 10, 14, 15, 17, 18, 22, 23, 24))
    release4_source = "Release 2, and Eu.Doc.10 for 4-wire machines"
    timeline_variables = ("position", "movement")
    telegram_gists: ClassVar = {
        "Msg_Movement_Failed": "movement failed",
        "Msg_Timeout": "movement failed",
        "Msg_Ability_To_Move_Point": "{ability} to move",
    }
    node_set_entry = "efes_sim.elements.point.node_set:POINT"

    def __init__(self, settings: PointSettings, host: Host) -> None:
        super().__init__(settings, host)
        self._machines = {
            name: PointMachine(machine, settings.position, settings.travel_time, host, self._arrived)
            for name, machine in settings.active_machines().items()
        }
        self._observes_ability = settings.Con_Observe_Ability_To_Move and host.baseline == 4
        self._tells_unintended = settings.tells_unintended_position()
        self._operation_timer = host.timer(self._fail_movement)
        self._target: str | None = None
        self._turns = 0
        self._last_driven_to: str | None = None
        self._has_reached_it = False
        self._passes_self_check = True
        self._drive_will_fail = False
        self._drive_is_faulty = False

    @classmethod
    def variables(cls, settings: PointSettings, baseline: int) -> Mapping[str, ValueType]:
        common = {
            "position": (*END_POSITIONS, "no_end_position", _UNINTENDED[baseline]),
            "movement": ("none", "to_left", "to_right"),
            "driving": list[str],
            "last_commanded": END_POSITIONS,
            "turns": int,
        }
        if baseline == 3:
            return common
        degraded = (*_DEGRADED, "not_degraded", "not_applicable")
        return common | {"degraded_position": degraded, "ability": ("able", "unable")}

    @classmethod
    def why_impossible(cls, settings: PointSettings, variable: str, value: Any) -> str | None:
        if variable == "turns" and value < 0:
            return "It counts up from 0."
        drives = [
            name for name, machine in settings.active_machines().items() if machine.Con_Drive_Capability
        ]
        if variable == "driving" and value != [name for name in drives if name in value]:
            return f"It lists the machines that drive, in this order: {', '.join(drives)}."
        return None

    @classmethod
    def unused_values(cls, settings: PointSettings, baseline: int) -> Mapping[str, Container[str]]:
        unused: dict[str, Container[str]] = {"degraded_position": ("not_applicable",)}
        if all(machine.crucial for machine in settings.active_machines().values()):
            unused["degraded_position"] = (*_DEGRADED, "not_degraded")
        if not settings.tells_unintended_position():
            unused["position"] = (_UNINTENDED[baseline],)
        if not settings.Con_Observe_Ability_To_Move:
            unused["ability"] = ("unable",)
        return unused

    @classmethod
    def unused_messages(cls, settings: PointSettings) -> Container[str]:
        return () if settings.Con_Observe_Ability_To_Move else ("Msg_Ability_To_Move_Point",)

    @classmethod
    def unreported_variables(cls, settings: PointSettings) -> tuple[str, ...]:
        return () if settings.Con_Observe_Ability_To_Move else ("ability",)

    @classmethod
    def operating_time(cls, settings: PointSettings, timers: Mapping[str, int]) -> int:
        return timers[OPERATION_TIMER.name]

    @classmethod
    def safe_state_values(cls, settings: PointSettings, situation: Situation) -> SafeValues:
        """The drive is off (P.20). If only the connection is lost, a movement may go on (P.21)."""
        return {"movement": ("none",)} if situation.is_out_of_service else {}

    @classmethod
    def check_settings(cls, settings: PointSettings, baseline: int, section: YamlNode) -> None:
        machines = settings.active_machines().values()
        if not any(machine.crucial for machine in machines):
            section.at("machines").error("a point needs an active machine that is crucial")
        elif not any(machine.Con_Drive_Capability for machine in machines):
            section.at("machines").error("a point needs an active machine with Con_Drive_Capability")
        if settings.has_release4_four_wire() and not settings.Con_Use_Unintended_Position:
            section.at("Con_Use_Unintended_Position").warn(
                "in Release 4 a 4-wire machine always detects it (Eu.DK.503), so this is ignored",
                "Leave it out, or give each machine four_wire: false.",
            )
        if settings.Con_Observe_Ability_To_Move and baseline == 3:
            section.at("Con_Observe_Ability_To_Move").warn(
                "Baseline 3 has no ability to move, so this is ignored"
            )

    @classmethod
    def check_telegram(cls, settings: PointSettings, baseline: int, telegram: Telegram) -> None:
        position, degraded = telegram.fields.get("position"), telegram.fields.get("degraded_position")
        if position in END_POSITIONS and degraded in _DEGRADED:
            raise TelegramError(
                "combination", f"the end position {position} cannot be {degraded}", telegram.name
            )

    def est_changed(self) -> None:
        if self.host.est not in WORKING_STATES:
            self._last_driven_to = None
            self._has_reached_it = False
            self._note_command(None)
            self._stop("P.20", f"drive off in {self.host.est}")
        self._evaluate()

    def pdi_changed(self) -> None:
        if self.host.pdi in _PDI_STATES_WITHOUT_DRIVE and self.host.est in WORKING_STATES:
            self._stop("P.21", f"drive off in {self.host.pdi}")
        elif self._target is not None and self.host.pdi != "ESTABLISHED":
            self.host.rule("P.21", f"the movement goes on in {self.host.pdi}")
        self._evaluate()

    def true_state(self) -> str | None:
        lies = {machine.lie for machine in self._machines.values()}
        return lies.pop() if len(lies) == 1 else None

    def report_status(self) -> None:
        self.host.rule("P.19", "status report")
        self.host.report("Msg_Point_Position", **self._position_fields())
        if self._observes_ability:
            self.host.report("Msg_Ability_To_Move_Point", ability=self._ability)

    def command(self, telegram: Telegram) -> None:
        target = telegram.fields["target"]
        self.host.publish({"last_commanded": target})
        if self._ability == "unable":
            self.host.rule("P.12", "command dropped: unable to move")
        elif target == self._target:
            self.host.rule("P.05", f"already moving {target}")
        elif self._target is not None:
            self._start(target, "P.06", f"reversing to {target}")
        elif target != self._position:
            self._start(target, "P.01", f"moving {target}")
        else:
            self.host.rule("P.04", f"already {target}")
            self._note_command(target)
            if self.host.baseline == 3:  # Eu.P.1469
                self.host.report("Msg_Point_Position", **self._position_fields())

    def _note_command(self, target: str | None) -> None:
        for machine in self._machines.values():
            if machine.settings.four_wire and self.settings.release == 4:
                machine.commanded = target

    @property
    def _position(self) -> str:
        position = overall_position(self._machines.values(), self._tells_unintended)
        return _UNINTENDED[self.host.baseline] if position == "unintended_position" else position

    @property
    def _ability(self) -> str:
        """Whether the point can move, if it observes that at all (P.10)."""
        works = self._passes_self_check and all(machine.has_voltage for machine in self._machines.values())
        return "able" if works or not self._observes_ability else "unable"

    def _position_fields(self) -> dict[str, str]:
        if self.host.baseline == 3:
            return {"position": self._position}
        return {"position": self._position, "degraded_position": degraded_position(self._machines.values())}

    def _start(self, target: str, rule: str, text: str) -> None:
        self.host.rule(rule, text)
        self._turns += 1
        self._drive_is_faulty = self._drive_will_fail
        self._last_driven_to = target
        self._note_command(target)
        self._has_reached_it = False
        self._operation_timer.start(self.host.timers[OPERATION_TIMER.name])
        self._drive(target)
        self._evaluate()

    def _stop(self, rule: str, text: str) -> None:
        if self._target is not None:
            self.host.rule(rule, text)
            self._operation_timer.cancel()
            self._drive(None)

    def _drive(self, target: str | None) -> None:
        self._target = target
        for machine in self._machines.values():
            machine.catch_up()
            machine.target = target
            machine.plan()

    def _fail_movement(self) -> None:
        self._drive_will_fail = False
        self._stop("P.07", "movement failed")
        self.host.report(_FAILURE_MESSAGE[self.host.baseline])  # Ahead of any position (P.09).
        self._evaluate()

    def _arrived(self) -> None:
        # All machines catch up, or those that arrive together would show a degraded position in between.
        self._set(None)

    def _evaluate(self) -> None:
        """Draw the consequences of whatever has changed."""
        self._show_failures()
        if self._ability == "unable":
            self._stop("P.13", "drive off: unable to move")
        elif self._position == self._target:
            self._stop("P.02", f"end position {self._target} reached")
        elif self._target is not None and self._drive_will_fail:
            self._fail_movement()
            return
        self._report_changes()
        self._redrive()

    def _show_failures(self) -> None:
        critical, slow = [], []
        if self._drive_is_faulty:
            critical.append("drive")
        if not self._passes_self_check:
            critical.append("self check")
        for name, machine in self._machines.items():
            critical += [f"{name} {failure}" for failure in machine.critical_failures()]
            if machine.travel_time > machine.usual_travel_time:
                slow.append(f"{name} slow")
        self.host.set_failures(critical=critical, non_critical=slow)

    def _report_changes(self) -> None:
        movement = f"to_{self._target}" if self._target else "none"
        self.host.publish({"movement": movement, "driving": self._driving_machines(), "turns": self._turns})
        fields = self._position_fields()
        if self.host.publish(fields):
            self._report_change("P.03", "Msg_Point_Position", fields)
        ability = {"ability": self._ability}
        if self.host.baseline == 4 and self.host.publish(ability) and self._observes_ability:
            self._report_change("P.11", "Msg_Ability_To_Move_Point", ability)

    def _report_change(self, rule: str, message: str, fields: Mapping[str, str]) -> None:
        if self.host.est in WORKING_STATES:
            self.host.rule(rule, f"a change calls for {message}")
            self.host.report(message, **fields)

    def _driving_machines(self) -> list[str]:
        """Return the names of the machines whose motor is on (P.18)."""
        in_common = self.settings.Con_Common_Drive and self._target is not None
        return [
            name
            for name, machine in self._machines.items()
            if machine.running
            or (in_common and machine.settings.Con_Drive_Capability and not machine.settings.four_wire)
        ]

    def _redrive(self) -> None:
        # Only a position that was reached can be lost, so a failed redrive is not repeated.
        if self._position == self._last_driven_to:
            self._has_reached_it = True
            return
        may_drive = self._ability == "able" and self.host.pdi not in _PDI_STATES_WITHOUT_DRIVE
        if self.settings.Con_Use_Redrive and self._last_driven_to and self._has_reached_it and may_drive:
            self._start(self._last_driven_to, "P.16", f"redriving to {self._last_driven_to}")

    @contextmanager
    def _changing(self, name: str | None) -> Iterator[list[PointMachine]]:
        machines = [self._machines[name]] if name else list(self._machines.values())
        for machine in machines:
            machine.catch_up()
        yield machines
        for machine in machines:
            machine.plan()
        self._evaluate()

    def _set(self, name: str | None, **attributes: object) -> None:
        """Set attributes of one machine, or of all if `name` is None."""
        with self._changing(name) as machines:
            for machine in machines:
                vars(machine).update(attributes)

    @action(undo="clear_obstruction")
    def obstruct(
        self, direction: Literal["left", "right", "both"] = "both", machine: MachineName = None
    ) -> None:
        """Keep the blades from reaching an end position."""
        blocked = set(END_POSITIONS) if direction == "both" else {direction}
        with self._changing(machine) as machines:
            for chosen in machines:
                chosen.obstructed = chosen.obstructed | blocked

    @action()
    def clear_obstruction(self, machine: MachineName = None) -> None:
        """Take the obstacles away."""
        self._set(machine, obstructed=set())

    @action(undo="free_blades")
    def stick_blades(self, machine: MachineName = None) -> None:
        """Hold the blades where they are."""
        self._set(machine, stuck=True)

    @action()
    def free_blades(self, machine: MachineName = None) -> None:
        """Let stuck blades move again."""
        self._set(machine, stuck=False)

    @action(undo="restore_speed")
    def slow_down(self, travel_time: Duration, machine: MachineName = None) -> None:
        """Give the machine another travel time."""
        self._set(machine, travel_time=travel_time)

    @action()
    def restore_speed(self, machine: MachineName = None) -> None:
        """Go back to the configured travel time."""
        with self._changing(machine) as machines:
            for chosen in machines:
                chosen.travel_time = chosen.usual_travel_time

    @action()
    def fail_drive(self) -> None:
        """Let the drive signal a failure: in this movement or, at rest, in the next."""
        self._drive_will_fail = self._drive_is_faulty = True
        self._evaluate()

    @action()
    def trail(self, machine: MachineName = None) -> None:
        """Force the blades out of their end position, as a trailing vehicle does."""
        self._set(machine, place=PLACES["no_end_position"], trailed=True, needs_inspection=True)

    @action()
    def hand_crank(
        self, position: Literal["left", "right", "no_end_position"], machine: MachineName = None
    ) -> None:
        """Move the blades by hand."""
        self._set(machine, place=PLACES[position], trailed=False)

    @action(undo="restore_detection")
    def lose_detection(self, machine: MachineName = None) -> None:
        """Break the detection, wherever the blades lie."""
        self._set(machine, has_detection=False)

    @action()
    def restore_detection(self, machine: MachineName = None) -> None:
        """Mend the detection."""
        self._set(machine, has_detection=True)

    @action(undo="restore_drive_voltage")
    def lose_drive_voltage(self, machine: MachineName = None) -> None:
        """Take the motor's power away."""
        self._set(machine, has_voltage=False)

    @action()
    def restore_drive_voltage(self, machine: MachineName = None) -> None:
        """Give the motor its power back."""
        self._set(machine, has_voltage=True)

    @action(undo="pass_self_check")
    def fail_self_check(self) -> None:
        """Let the subsystem's own check of its ability to move fail."""
        self._passes_self_check = False
        self._evaluate()

    @action()
    def pass_self_check(self) -> None:
        """Let that check pass again."""
        self._passes_self_check = True
        self._evaluate()

    @action()
    def repair(self) -> None:
        """Lift every physical fault. The blades stay where they are."""
        self._passes_self_check = True
        self._drive_will_fail = self._drive_is_faulty = False
        with self._changing(None) as machines:
            for machine in machines:
                machine.repair()
