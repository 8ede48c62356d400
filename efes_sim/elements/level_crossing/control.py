"""The level crossing's controller: rules LC.01 to LC.21, and the tester's inputs."""

from collections.abc import Container, Mapping
from contextlib import suppress
from typing import ClassVar, Literal, TypeAlias

from efes_protocol.telegrams import INTERFACES, Codec, Telegram
from efes_protocol.telegrams.level_crossing import recoded_codec
from efes_sim.base.actions import ValueType, action
from efes_sim.base.files import YamlNode
from efes_sim.elements.behaviour import WORKING_STATES, Behaviour, Host, RuleIds, SafeValues, Situation
from efes_sim.elements.level_crossing.facility import Facility
from efes_sim.elements.level_crossing.settings import (
    CLOSURE_TIME,
    DEACTIVATION_DELAY,
    LevelCrossingSettings,
    check_codes,
)

Unit: TypeAlias = Literal["subsystem", "facility", "detection_element", "power_supply"]

# LC.01: from a state and an order to the next state, and the rule that reports it.
_TRANSITIONS = {
    ("deactivated", "activate"): ("activated", "LC.03"),
    ("deactivated", "pre_activate"): ("pre_activated", "LC.06"),
    ("deactivated", "enable"): ("isolated", "LC.06"),
    ("pre_activated", "activate"): ("activated", "LC.03"),
    ("pre_activated", "deactivate"): ("deactivated", "LC.05"),
    ("activated", "deactivate"): ("deactivated", "LC.05"),
    ("isolated", "disable"): ("deactivated", "LC.06"),
}
# Baseline 4 leaves these checks to the interlocking.
_BASELINE3_OPTIONS = {"pre_activate": "Con_Use_Pre_Activation", "enable": "Con_Use_Isolation"}
_REPORTING_RULES = {
    "Msg_LC_Monitoring_Status": "LC.10",
    "Msg_LC_Failure_Status": "LC.12",
    "Msg_Detection_Element_Status": "LC.13",
    "Msg_Obstacle_Detection_Status": "LC.13",
}


class LevelCrossing(Behaviour[LevelCrossingSettings]):
    """The controller of a level crossing. Its `activation` follows `_TRANSITIONS`, and orders the barriers.

    Commands, the loss of the connection, two timers and the arrival of the barriers drive it. Each input
    ends in `_evaluate`, which reports the changes.
    """

    kind = "level_crossing"
    track_role = "level_crossing"
    interface = INTERFACES["lc"]
    settings_model = LevelCrossingSettings
    timer_rules = (CLOSURE_TIME, DEACTIVATION_DELAY)
    status_messages = ("Msg_LC_Functional_Status", *_REPORTING_RULES)
    documented_rule_ids = RuleIds("LC", 21, never_traced=(4, 9))
    release4_source = "Release 2, and Release 3 for its timers and its six functional states"
    timeline_variables = ("activation", "barriers")
    telegram_gists: ClassVar = {
        "Cd_Activation": "close",
        "Cd_Deactivation": "open",
        "Cd_Isolate_LC": "{isolation} isolation",
        "Cd_Local_Operation_Handover": "handover {handover}",
        "Msg_LC_Monitoring_Status": "barriers {barrier_position}",
        "Msg_LC_Failure_Status": "",
        "Msg_Detection_Element_Status": "detection {detection}",
        "Msg_Obstacle_Detection_Status": "obstacle {obstacle}",
        "Msg_Local_Operation_Handover": "{handover_request} handover",
        "Msg_Local_Request": "local request to {request}",
    }
    node_set_entry = "efes_sim.elements.level_crossing.node_set:LEVEL_CROSSING"

    def __init__(self, settings: LevelCrossingSettings, host: Host) -> None:
        super().__init__(settings, host)
        self._facility = Facility(settings, host, self._evaluate)
        self._closure_timer = host.timer(self._overrun_closure)
        self._deactivation_delay = host.timer(self._reopen_road)
        self._state = "activated"
        self._operating = False
        self._overrun = False
        self._faults: set[str] = set()
        self._detection = "vacant"
        self._obstacle = "absent"
        self._operator_said: dict[str, str] = {}

    @classmethod
    def variables(cls, settings: LevelCrossingSettings, baseline: int) -> Mapping[str, ValueType]:
        layouts = {layout.name: layout for layout in cls.interface.layouts_of(baseline, settings.release)}
        absent = cls.unused_messages(settings)
        messages = [layouts[name] for name in cls.status_messages if name not in absent]
        return {
            "activation": ("deactivated", "pre_activated", "activated", "isolated"),
            "barriers": ("up", "closing", "down", "opening", "stopped"),
            "facility": ("idle", "unprotected", "protected"),
            "handover": ("none", "initiated", "established"),
        } | {field.name: field.values for layout in messages for field in layout.fields}

    @classmethod
    def unused_values(cls, settings: LevelCrossingSettings, baseline: int) -> Mapping[str, Container[str]]:
        options = {"pre_activated": settings.Con_Use_Pre_Activation, "isolated": settings.Con_Use_Isolation}
        states = [state for state, is_used in options.items() if baseline == 3 and not is_used]
        return {
            "activation": states,
            "status": states,
            "closure_timer": ("not_applicable",)
            if settings.Con_Use_Closure_Time
            else ("overrun", "no_overrun"),
            "handover": () if settings.Con_Use_Local_Operation else ("initiated", "established"),
        }

    @classmethod
    def operating_time(cls, settings: LevelCrossingSettings, timers: Mapping[str, int]) -> int:
        return max(settings.closing_time, settings.opening_time)

    @classmethod
    def safe_state_values(cls, settings: LevelCrossingSettings, situation: Situation) -> SafeValues:
        """The road is closed, with the exceptions of LC.19 to LC.21."""
        if situation.est == "FALLBACK_MODE":
            return {"activation": (settings.national_state,)}
        if situation.is_out_of_service:
            return {"activation": ("activated",)}
        if (
            settings.Con_Use_PDI_Con_Loss_Deactivation_Delay
            and situation.time_without_pdi >= situation.timers[DEACTIVATION_DELAY.name]
        ):
            return {"activation": ("activated", "isolated", "deactivated")}
        return {"activation": ("activated", "isolated")}

    @classmethod
    def unused_messages(cls, settings: LevelCrossingSettings) -> list[str]:
        equipment = {
            "Msg_Detection_Element_Status": settings.Con_Use_Detection_Element,
            "Msg_Obstacle_Detection_Status": settings.Con_Use_Obstacle_Detection,
        }
        return [message for message, is_fitted in equipment.items() if not is_fitted]

    @classmethod
    def make_codec(cls, settings: LevelCrossingSettings, baseline: int) -> Codec:
        if settings.message_types or settings.value_codes:
            # check_settings refuses bad codes, but the steps are still read for their own mistakes.
            with suppress(ValueError):
                return recoded_codec(
                    cls.interface, baseline, settings.release, settings.message_types, settings.value_codes
                )
        return super().make_codec(settings, baseline)

    @classmethod
    def check_settings(cls, settings: LevelCrossingSettings, baseline: int, section: YamlNode) -> None:
        if settings.message_types or settings.value_codes:
            check_codes(settings, cls.interface, baseline, section)
        for option in _BASELINE3_OPTIONS.values():
            if baseline == 4 and not getattr(settings, option):
                section.at(option).warn("in Baseline 4 the interlocking checks this, so it is ignored")

    def est_changed(self) -> None:
        if self.host.est in WORKING_STATES:
            self._follow_connection()
        else:
            self._restart()
        self._evaluate()

    def pdi_changed(self) -> None:
        self._follow_connection()
        self._evaluate()

    def _restart(self) -> None:
        self._operating = False
        self._deactivation_delay.cancel()
        self._stop_closure_timer()
        self._operator_said.clear()
        self.host.publish({"handover": "none"})
        if self.host.est == "FALLBACK_MODE":
            self._enter(self.settings.national_state, "LC.21", "in FALLBACK_MODE")
        else:
            self._enter("activated", "LC.18", f"in {self.host.est}")

    def _follow_connection(self) -> None:
        was_operating = self._operating
        self._operating = self.host.est == "OPERATIONAL" and self.host.pdi == "ESTABLISHED"
        if self._operating:
            self._deactivation_delay.cancel()
        elif was_operating and self._state != "isolated":
            self._enter("activated", "LC.19", "after the loss of the PDI connection")
            if self.settings.Con_Use_PDI_Con_Loss_Deactivation_Delay:
                self._deactivation_delay.start(self.host.timers[DEACTIVATION_DELAY.name])

    def _reopen_road(self) -> None:
        self._enter("deactivated", "LC.20", "after a long loss of the PDI connection")
        self._evaluate()

    def true_state(self) -> str | None:
        return "protected" if self._facility.state == "protected" else None

    def report_status(self) -> None:
        self.host.rule("LC.17", "status report")
        for message, fields in self._status().items():
            self.host.report(message, **fields)

    def command(self, telegram: Telegram) -> None:
        if telegram.name == "Cd_Local_Operation_Handover":
            self._show_handover(telegram.fields["handover"])
            return
        # Cd_Deactivation has no field. The other commands have one, whose value is the order.
        order = next(iter(telegram.fields.values()), "deactivate")
        option = _BASELINE3_OPTIONS.get(order) if self.host.baseline == 3 else None
        if option and not getattr(self.settings, option):
            self.host.rule("LC.01", f"command dropped: {option} is off")
        elif (self._state, order) not in _TRANSITIONS:
            self.host.rule("LC.01", f"command dropped while {self._state}")
        else:
            if self._facility.barriers in ("closing", "opening"):
                self.host.rule("LC.02", f"command taken while the barriers are {self._facility.barriers}")
            self._enter(*_TRANSITIONS[self._state, order], "by command")
            self._evaluate()

    def _show_handover(self, handover: str) -> None:
        if self.settings.Con_Use_Local_Operation:
            self.host.rule("LC.14", f"handover {handover} shown to the operator")
            self.host.publish({"handover": handover})
        else:
            self.host.rule("LC.14", "command dropped: no local operation")

    def _enter(self, state: str, rule: str, cause: str) -> None:
        self.host.rule(rule, f"{state} {cause}")
        self._state = state
        self._facility.order(close=state == "activated")
        if (
            state == "activated"
            and self._watches_closure
            and not (self._closure_timer.running or self._overrun)
        ):
            self.host.rule("LC.07", "closure timer started")
            self._closure_timer.start(self.host.timers[CLOSURE_TIME.name])

    @property
    def _watches_closure(self) -> bool:
        return self.settings.Con_Use_Closure_Time and self.host.est in ("BOOTING", *WORKING_STATES)

    def _stop_closure_timer(self) -> None:
        self._closure_timer.cancel()
        self._overrun = False

    def _overrun_closure(self) -> None:
        self.host.rule("LC.08", "the closure time is overrun")
        self._overrun = True
        self._evaluate()

    def _evaluate(self) -> None:
        """Draw the consequences of whatever has changed."""
        facility = self._facility
        if facility.state == "idle":
            self._stop_closure_timer()
        self._show_failures()
        self.host.publish(
            {"activation": self._state, "barriers": facility.barriers, "facility": facility.state}
        )
        for message, fields in self._status().items():
            if self.host.publish(fields):
                if self._operating and message in _REPORTING_RULES:
                    self.host.rule(_REPORTING_RULES[message], "change reported")
                self.host.report(message, **fields)

    def _status(self) -> dict[str, dict[str, str]]:
        """Return the fields of each status message, in the order of LC.09 and LC.17."""
        status = {
            "Msg_LC_Functional_Status": {"status": self._functional_status()},
            "Msg_LC_Monitoring_Status": self._monitoring_status(),
            "Msg_LC_Failure_Status": self._failure_status(),
            "Msg_Detection_Element_Status": {
                "detection": "failed" if "detection_element" in self._faults else self._detection
            },
            "Msg_Obstacle_Detection_Status": {"obstacle": self._obstacle},
        }
        for message in self.unused_messages(self.settings):
            del status[message]
        return status

    def _functional_status(self) -> str:
        if self._state == "activated":  # LC.03, LC.04
            return f"activated_{self._facility.state}"
        if self._state != "deactivated":
            return self._state
        if self.settings.release != 4:
            return "deactivated_unprotected"
        return "deactivated_idle" if self._facility.state == "idle" else "deactivating_unprotected"  # LC.05

    def _monitoring_status(self) -> dict[str, str]:
        closure = "overrun" if self._overrun else "no_overrun"
        return {
            "closure_timer": closure if self.settings.Con_Use_Closure_Time else "not_applicable",
            "barrier_position": self._facility.position,
            "barrier_integrity": "broken" if self._facility.broken else "intact",
            "road_lights": "off" if self._facility.state == "idle" else "on",
            "power_supply": "failed" if "power_supply" in self._faults else "ok",
        }

    def _configured_failures(self) -> dict[str, str]:
        """Return the present failures whose severity is a setting, each with that setting."""
        settings = self.settings
        causes = {
            "closure time": (self._overrun, settings.Con_Failure_Status_After_Closure_Time_Overrun),
            "subsystem": ("subsystem" in self._faults, settings.Con_LC_Failure_Status_After_Present_Failure),
            "facility": ("facility" in self._faults, settings.Con_LCPF_Failure_Status_After_Present_Failure),
        }
        return {name: severity for name, (is_present, severity) in causes.items() if is_present}

    def _show_failures(self) -> None:
        """A unit that has failed shows on the SDI even if the failure status is set to leave it out."""
        severities = self._configured_failures()
        for unit in sorted(self._faults):
            if severities.get(unit) != "critical":
                severities[unit] = "non_critical"
        if self._facility.stuck:
            severities["barriers stuck"] = "critical"
        if self._facility.broken:
            severities["barrier broken"] = "critical"
        self.host.set_failures(
            critical=[name for name, severity in severities.items() if severity == "critical"],
            non_critical=[name for name, severity in severities.items() if severity == "non_critical"],
        )

    def _failure_status(self) -> dict[str, str]:
        present = self._configured_failures().values()
        return {
            f"{severity}_failure": "present" if severity in present else "absent"
            for severity in ("non_critical", "critical")
        }

    def _report_operator_input(self, rule: str, message: str, field: str, value: str) -> None:
        if not self.settings.Con_Use_Local_Operation:
            self.host.rule(rule, "no effect: no local operation")
        elif self._operator_said.get(field) == value:
            self.host.rule(rule, f"no message: the operator's last word was {value} too")
        else:
            self.host.rule(rule, f"the operator says {value}")
            self._operator_said[field] = value
            self.host.report(message, **{field: value})

    @action(undo="free_barriers")
    def stick_barriers(self) -> None:
        """Hold the barriers where they are: up, down or in between."""
        self._facility.hold(stuck=True)
        self._evaluate()

    @action(undo="free_barriers")
    def lift_barriers(self) -> None:
        """Force closed barriers halfway up, and hold them."""
        self._facility.lift()
        self._evaluate()

    @action()
    def free_barriers(self) -> None:
        """Let stuck or lifted barriers follow their order again."""
        self._facility.hold(stuck=False)
        self._evaluate()

    @action(undo="mend_barrier")
    def break_barrier(self) -> None:
        """Break a barrier off, so that the road cannot be protected."""
        self._facility.broken = True
        self._evaluate()

    @action()
    def mend_barrier(self) -> None:
        """Replace a broken barrier."""
        self._facility.broken = False
        self._evaluate()

    @action(undo="clear_failure")
    def fail(self, unit: Unit) -> None:
        """Let the subsystem, the protection facility, the detection element or the mains supply fail."""
        if unit in ("subsystem", "facility"):
            self.host.rule("LC.11", f"failure of the {unit}")
        self._faults.add(unit)
        self._evaluate()

    @action()
    def clear_failure(self, unit: Unit | None = None) -> None:
        """End the failure of one unit, or of all."""
        self._faults = self._faults - {unit} if unit else set()
        self._evaluate()

    @action(undo="clear_obstacle")
    def place_obstacle(self) -> None:
        """Put an obstacle on the crossing."""
        self._obstacle = "present"
        self._evaluate()

    @action()
    def clear_obstacle(self) -> None:
        """Take the obstacle away."""
        self._obstacle = "absent"
        self._evaluate()

    @action()
    def set_detection(self, value: Literal["vacant", "occupied"]) -> None:
        """Occupy or vacate the detection element."""
        self._detection = value
        self._evaluate()

    @action()
    def local_handover(self, value: Literal["allow", "return"]) -> None:
        """As the local operator, allow or return the handover."""
        self._report_operator_input("LC.15", "Msg_Local_Operation_Handover", "handover_request", value)

    @action()
    def local_request(self, value: Literal["activate", "deactivate"]) -> None:
        """As the local operator, ask the interlocking to activate or deactivate."""
        self._report_operator_input("LC.16", "Msg_Local_Request", "request", value)

    @action()
    def repair(self) -> None:
        """Lift every physical fault, and take the obstacle away."""
        self._faults.clear()
        self._obstacle = "absent"
        self._facility.broken = False
        self.free_barriers()
