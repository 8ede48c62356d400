"""Reads from a run's trace what became of each fault, and which transitions were taken.

Theory of operation
-------------------

The trace does not say why an end reacted, and several faults may be in force at once. So each reaction is
attributed by the rules below, for each connection by itself. The outcomes are statistics; none fails a run.

A fault is `idle` until it takes effect, and then `tolerated`. Most faults of frames and telegrams take effect
when they act on one, faults of booting at the next boot, and all others when they start. If the connection is
then marked as tampered with, the last fault to take effect is `undetected`. A reaction that is attributed to
a fault makes it `detected`, even if it was `undetected` before.

A program under test cannot notice most tampering, such as a status message that never came. So there such a
fault is `unnoticeable`. It is `undetected` only if the monitor then makes a finding on that connection.

A reaction is an alarm such as a lost SCP connection, a refused frame, a bad telegram or a PDI that leaves
ESTABLISHED. It is attributed to the latest fault to take effect that can explain it:

- A refused frame cannot come from a fault of telegrams. A bad or discarded telegram can come only from one.
- Duplicated, corrupted and forged frames are refused within a round trip, or never.
- Another fault explains an alarm while it lasts, and afterwards for as long as the SCP may take to notice.
  An `undetected` one has no such limit, because a lost telegram may be missed only when a timer runs out.
- Within a round trip after an operator's reset or the like, alarms are the operator's doing.

Physical faults, such as a point that loses its detection, explain no alarm. They are detected when the
element sends a message about them. Of a program under test only its objection is visible: it closes the PDI
or the SCP connection. That is attributed to the last fault of telegrams, if no other has taken effect since.

When the connection is established again, the last fault to take effect gets a recovery time, provided that it
broke the connection and has ended. The time of an earlier fault would include that of the later one.
"""

from collections.abc import Collection
from dataclasses import dataclass

from efes_sim.base.actions import actions_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import FaultData, TaintData, Values
from efes_sim.base.trace.record import TelegramRecord
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES, ElementState
from efes_sim.checks.railway.reports import FAILED_MOVEMENT
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.campaign.reachable_states import STATE_VARIABLES
from efes_sim.testbench.campaign.result import FaultOutcome
from efes_sim.testbench.campaign.route_coverage import RouteRecorder

# They act on every frame, and so the trace has no record of each time.
CONTINUOUS_FAULTS = ("partition", "delay", "bandwidth", "profile")
BOOT_FAULTS = ("slow_boot", "invalid_basic_data")
# The receiver refuses such a frame as it arrives, or never.
_REFUSED_AT_ONCE = ("duplicate", "corrupt", "insert", "masquerade")
# The actions of an operator that end a connection.
_OPERATIONS = ("reset", "disable", "initiate_maintenance")
_OBJECTIONS = ("Cd_Close_PDI", "Cd_Release_PDI_for_Maintenance")


@dataclass(eq=False)
class _Fault:
    """A fault that has started. `report` is what the run's summary will say of it."""

    report: FaultOutcome
    site: str
    layer: str
    is_physical: bool
    first_effect_at: int | None = None
    last_effect_at: int = 0
    ended_at: int | None = None
    has_broken_connection: bool = False

    @property
    def kind(self) -> str:
        return self.report.kind

    @property
    def is_in_force(self) -> bool:
        return self.ended_at is None

    @property
    def is_undetected(self) -> bool:
        return self.report.outcome in ("undetected", "unnoticeable")


class _ConnectionClassifier:
    """Follows the records of one connection, and adds an entry to `outcomes` for each of its faults."""

    def __init__(self, spec: ElementSpec, sides: Collection[Side], outcomes: list[FaultOutcome]) -> None:
        self._spec = spec
        self._round_trip = 2 * spec.link.delay
        self._directions_to_dut = {side.direction for side in sides if side.partner not in sides}
        self._outcomes = outcomes
        self._state = ElementState(spec)
        # The faults that may still get a reaction or a recovery time.
        self._open: list[_Fault] = []
        # The faults that have taken effect and are not physical, with the last to take effect at the end.
        self._effective: list[_Fault] = []
        # The faults that wait for their trigger, by kind and site.
        self._armed: dict[tuple[str, str], FaultOutcome] = {}
        # The last fault to act on a telegram of the present SCP connection with a program under test.
        self._unanswered: _Fault | None = None
        self._operator_acts_until = -1
        self._now = 0
        self._states_left_now: list[str] = []

    def on_record(self, record: Record) -> None:
        if record.time != self._now:
            self._now = record.time
            self._states_left_now = []
            self._close_settled()
        if record.kind == "state":
            self._before_change(record.data["values"])
        was_established = bool(self._open) and self._state.established
        self._state.on_record(record)
        if record.kind == "fault":
            self._on_fault(record.data)
        elif record.kind == "taint":
            self._on_tampering(record.data)
        elif record.kind == "action":
            self._on_action(record.data["action"])
        elif record.kind == "finding":
            self._on_finding()
        else:
            if self._unanswered:
                self._look_for_objection(record, self._unanswered)
            if self._open:
                self._look_for_reaction(record, was_established)

    def _close_settled(self) -> None:
        """Forget the faults that ended longer ago than the SCP may take to notice them."""
        if self._open and self._state.established:
            limit = self._now - time_to_notice(self._spec)
            self._open = [fault for fault in self._open if fault.ended_at is None or fault.ended_at > limit]

    def _before_change(self, changes: Values) -> None:
        present = self._state.own
        for variable in STATE_VARIABLES:
            if variable in changes and variable in present:
                self._states_left_now.append(f"{variable} {present[variable]}")
        if changes.get("est") == "BOOTING":
            for fault in self._open:
                if fault.kind in BOOT_FAULTS and fault.is_in_force:
                    self._take_effect(fault)

    def _on_tampering(self, data: TaintData) -> None:
        if data["event"] == "dropped":  # The simulator itself ends the connection, so that is no reaction.
            self._effective = []
            self._unanswered = None
            self._open = [fault for fault in self._open if not fault.is_undetected]
        elif self._effective and self._effective[-1].report.detection is None:
            self._effective[-1].report.outcome = "unnoticeable" if self._directions_to_dut else "undetected"

    def _on_finding(self) -> None:
        if (fault := self._unanswered) and fault.report.detection is None:
            fault.report.outcome = "undetected"

    def _on_action(self, action: str) -> None:
        if action not in _OPERATIONS:
            return
        is_done_by_fault = any(fault.kind == action and fault.is_in_force for fault in self._open)
        if not is_done_by_fault:
            self._operator_acts_until = self._now + self._round_trip

    def _on_fault(self, data: FaultData) -> None:
        kind, site = data["fault"], data.get("part", self._spec.id)
        match data["event"]:
            case "armed":
                self._armed[kind, site] = self._new_outcome(kind)
            case "disarmed":
                self._armed.pop((kind, site), None)
            case "starts":
                self._start(kind, site, data["layer"], is_counted="origin" not in data)
            case "strikes":
                if fault := self._find_in_force(kind, site):
                    self._note_states(fault)
                    self._take_effect(fault)
            case "ends":
                if fault := self._find_in_force(kind, site):
                    fault.ended_at = self._now

    def _start(self, kind: str, site: str, layer: str, *, is_counted: bool) -> None:
        if is_counted:
            report = self._armed.pop((kind, site), None) or self._new_outcome(kind)
        else:  # It may explain a reaction here, but it counts at the element that it was injected into.
            report = FaultOutcome(kind, self._spec.id)
        is_physical = kind in actions_of(self._spec.type_of(site)) or kind == "overheat"
        fault = _Fault(report, site, layer, is_physical)
        self._open.append(fault)
        self._note_states(fault)
        waits_for_target = layer in ("link", "telegram") or kind in BOOT_FAULTS
        if kind in CONTINUOUS_FAULTS or not waits_for_target:
            self._take_effect(fault)

    def _find_in_force(self, kind: str, site: str) -> _Fault | None:
        for fault in self._open:
            if fault.kind == kind and fault.site == site and fault.is_in_force:
                return fault
        return None

    def _new_outcome(self, kind: str) -> FaultOutcome:
        self._outcomes.append(FaultOutcome(kind, self._spec.id))
        return self._outcomes[-1]

    def _note_states(self, fault: _Fault) -> None:
        present = self._state.own
        held = [f"{variable} {present[variable]}" for variable in STATE_VARIABLES if variable in present]
        states = {*fault.report.states, *held, *self._states_left_now}
        if "est INITIALISING" not in states:  # E19
            states = {state for state in states if not state.startswith("est_substate")}
        fault.report.states = sorted(states)

    def _take_effect(self, fault: _Fault) -> None:
        if not fault.is_physical:
            self._effective = [other for other in self._effective if other is not fault]
            self._effective.append(fault)
        if self._directions_to_dut and fault.layer == "telegram":
            self._unanswered = fault
        fault.last_effect_at = self._now
        if fault.first_effect_at is None:
            fault.first_effect_at = self._now
            fault.report.outcome = "tolerated"

    def _look_for_reaction(self, record: Record, was_established: bool) -> None:
        if self._is_alarm(record, was_established):
            self._attribute(record)
        elif record.kind == "telegram":
            for fault in self._open:
                if fault.is_physical and self._tells_of(record, fault):
                    self._detect(fault)
        elif record.kind == "state" and not was_established and self._state.established:
            self._note_recovery()
            # What was done to the end of a handshake is noticed only after it.
            is_tampered = self._state.is_tampered
            self._open = [
                fault for fault in self._open if fault.is_in_force or (is_tampered and fault.is_undetected)
            ]

    def _look_for_objection(self, record: Record, fault: _Fault) -> None:
        """The simulated end may have finished its handshake long before the program objects to it."""
        has_ended = objects = False
        if record.kind == "scp" and record.data["event"] == "terminated":
            has_ended = True
            objects = record.data["by_partner"]
        elif record.kind == "telegram":
            objects = record.data["name"] in _OBJECTIONS
        if objects and fault is self._last_effective() and self._now > self._operator_acts_until:
            self._detect(fault)
            fault.has_broken_connection = True
            if fault not in self._open:
                self._open.append(fault)
        if objects or has_ended:
            self._unanswered = None

    def _last_effective(self) -> _Fault | None:
        return self._effective[-1] if self._effective else None

    def _is_alarm(self, record: Record, was_established: bool) -> bool:
        if record.kind == "scp":
            return record.data["event"] == "terminated"
        if record.kind == "discard":
            return record.data["what"] == "frame" or record.data.get("requirement") == "E7"
        if record.kind == "telegram":
            if record.data["direction"] in self._directions_to_dut:  # Whether it notices is not known yet.
                return False
            return "error" in record.data or record.data["name"] == "Cd_Close_PDI"
        if record.kind == "item":
            return record.data.get("valid") is False
        if record.kind == "state":
            changes = record.data["values"]
            has_left = any(changes.get(end, ESTABLISHED) != ESTABLISHED for end in PDI_VARIABLES)
            return (was_established and has_left) or changes.get("primary") == "SUSPENDED"
        return False

    def _attribute(self, alarm: Record) -> None:
        if self._now <= self._operator_acts_until:
            return
        for fault in reversed(self._effective):
            if self._can_explain(fault, alarm):
                self._detect(fault)
                if alarm.kind not in ("discard", "item"):
                    fault.has_broken_connection = True
                return

    def _can_explain(self, fault: _Fault, alarm: Record) -> bool:
        if fault not in self._open or not _fits_layer(fault, alarm):
            return False
        if fault.kind in _REFUSED_AT_ONCE:
            return self._now - fault.last_effect_at <= self._round_trip
        if fault.ended_at is None or fault.is_undetected:
            return True
        return self._now - fault.ended_at <= time_to_notice(self._spec)

    def _tells_of(self, telegram: TelegramRecord, fault: _Fault) -> bool:
        """Return whether this is a message that the start of the fault has caused, or one of a failure."""
        data = telegram.data
        if data["direction"] != "from_element" or data.get("part", self._spec.id) != fault.site:
            return False
        follows_at_once = self._now - (fault.first_effect_at or 0) <= self._spec.link.delay
        return data["name"] in FAILED_MOVEMENT or (follows_at_once and self._state.established)

    def _detect(self, fault: _Fault) -> None:
        if fault.first_effect_at is not None and fault.report.detection is None:
            since = fault.last_effect_at if fault.kind in _REFUSED_AT_ONCE else fault.first_effect_at
            fault.report.outcome = "detected"
            fault.report.detection = self._now - since

    def _note_recovery(self) -> None:
        last = self._last_effective()
        if last and last in self._open and last.has_broken_connection and last.ended_at is not None:
            last.report.recovery = self._now - last.ended_at


def _fits_layer(fault: _Fault, alarm: Record) -> bool:
    is_of_telegrams = fault.layer == "telegram"
    if alarm.kind == "discard" and alarm.data["what"] == "frame":
        return not is_of_telegrams
    if alarm.kind == "discard" or (alarm.kind == "telegram" and "error" in alarm.data):
        return is_of_telegrams
    return True


class FaultClassifier:
    """Listens to the trace of one run. `sides` are those that are simulated."""

    def __init__(self, station: Station, sides: Collection[Side] = BOTH_SIDES) -> None:
        self.outcomes: list[FaultOutcome] = []
        """One for each fault, in the order in which they were injected."""
        self.warnings: dict[str, str] = {}
        """By requirement or railway rule: the text of the first warning."""
        self.routes = RouteRecorder(station.railway.routes) if station.railway else None
        self._rows: set[tuple[int, str]] = set()
        self._connections = {
            name: _ConnectionClassifier(spec, sides, self.outcomes) for name, spec in station.elements.items()
        }

    @property
    def rows(self) -> list[str]:
        """The transitions taken, each as baseline and requirement id."""
        return [f"{baseline} {requirement}" for baseline, requirement in sorted(self._rows)]

    def on_record(self, record: Record) -> None:
        if record.kind == "finding" and record.data["severity"] == "warning":
            self.warnings.setdefault(record.data["requirement"], record.data["text"])
        elif record.kind == "violation" and record.data.get("severity") == "warning":
            self.warnings.setdefault(record.data["code"], record.data["instead"])
        if self.routes:
            self.routes.on_record(record)
        if record.kind == "transition":
            if requirement := record.data["requirement"]:
                self._rows.add((record.data["baseline"], requirement))
        elif record.element in self._connections and record.kind not in ("entry", "rule", "sent"):
            self._connections[record.element].on_record(record)
