"""Reads from a run's trace what became of each fault, and which rows were taken."""

from collections.abc import Collection
from dataclasses import dataclass

from efes_sim.base.actions import actions_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES, ElementState
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.campaign.reachable_states import STATE_VARIABLES
from efes_sim.testbench.campaign.result import FaultOutcome, RunSummary
from efes_sim.testbench.result import RunResult

# They touch every frame, and so the trace shows no strikes of theirs.
STEADY = ("partition", "delay", "bandwidth", "profile")
# The receiver refuses such a frame as it arrives, or never.
_PROMPT = ("duplicate", "corrupt", "insert", "masquerade")
OF_BOOTING = ("slow_boot", "invalid_basic_data")
_OPERATIONS = ("reset", "disable", "initiate_maintenance")
_FAILURE_MESSAGES = ("Msg_Movement_Failed", "Msg_Timeout")
_OBJECTIONS = ("Cd_Close_PDI", "Cd_Release_PDI_for_Maintenance")


@dataclass(eq=False)
class _Fault:
    outcome: FaultOutcome
    site: str
    layer: str
    is_physical: bool
    effective_at: int | None = None
    struck_at: int = 0
    ended_at: int | None = None
    # Whether the connection has gone down for it.
    has_broken: bool = False


class _ConnectionTally:
    """An alarm is put down to the last fault that can have caused it, unless the operator just has."""

    def __init__(self, spec: ElementSpec, sides: Collection[Side], outcomes: list[FaultOutcome]) -> None:
        self._spec = spec
        # The directions in which an outside program is the receiver.
        self._outbound = {side.direction for side in sides if side.partner not in sides}
        self._outcomes = outcomes
        self._view = ElementState(spec)
        self._open: list[_Fault] = []
        # Those that can raise an alarm, with the last to take effect at the end.
        self._suspects: list[_Fault] = []
        self._armed: dict[tuple[str, str], FaultOutcome] = {}
        # The last to strike a telegram of the present SCP connection with an outside program.
        self._unanswered: _Fault | None = None
        self._operator_until = -1
        self._instant = 0
        self._left_in_instant: list[str] = []

    def see(self, record: Record) -> None:
        if record.time != self._instant:
            self._instant, self._left_in_instant = record.time, []
            self._close_settled()
        if record.kind == "state":
            own, changes = self._view.own, record.data["values"]
            self._left_in_instant += [f"{v} {own[v]}" for v in STATE_VARIABLES if v in changes and v in own]
            for fault in self._open if changes.get("est") == "BOOTING" else ():
                if fault.outcome.kind in OF_BOOTING and fault.ended_at is None:
                    self._take_effect(fault)
        was_established = self._open and self._view.established
        self._view.see(record)
        if record.kind == "fault":
            self._see_fault(record)
        elif record.kind == "taint" and record.data["event"] == "dropped":
            self._suspects, self._unanswered = [], None
            self._open = [each for each in self._open if each.outcome.outcome != "undetected"]
        elif record.kind == "taint":
            if self._suspects and self._suspects[-1].outcome.detection is None:
                self._suspects[-1].outcome.outcome = "undetected"
        elif record.kind == "action":
            if record.data["action"] in _OPERATIONS and not self._is_fault(record.data["action"]):
                self._operator_until = record.time + 2 * self._spec.link.delay
        else:
            if self._unanswered:
                self._see_outside_reaction(record, self._unanswered)
            if self._open:
                self._see_reaction(record, bool(was_established))

    def _is_fault(self, action: str) -> bool:
        return any(each.outcome.kind == action and each.ended_at is None for each in self._open)

    def _close_settled(self) -> None:
        """An ended fault stays answerable for as long as the SCP may take to notice it."""
        if self._open and self._view.established:
            limit = self._instant - time_to_notice(self._spec)
            self._open = [each for each in self._open if each.ended_at is None or each.ended_at > limit]

    def _see_fault(self, record: Record) -> None:
        data, site = record.data, record.data.get("part", self._spec.id)
        key = (data["fault"], site)
        if data["event"] == "armed":
            self._armed[key] = self._new_outcome(data["fault"])
        elif data["event"] == "disarmed":
            self._armed.pop(key, None)
        elif data["event"] == "starts":
            outcome = self._armed.pop(key, None) or self._new_outcome(data["fault"])
            is_physical = data["fault"] in (*actions_of(self._spec.type_of(site)), "overheat")
            fault = _Fault(outcome, site, data["layer"], is_physical)
            self._open.append(fault)
            self._note_states(fault)
            is_lurking = data["layer"] in ("link", "telegram") or data["fault"] in OF_BOOTING
            if data["fault"] in STEADY or not is_lurking:
                self._take_effect(fault)
        for fault in self._open if data["event"] in ("strikes", "ends") else ():
            if (fault.outcome.kind, fault.site) == key and fault.ended_at is None:
                if data["event"] == "ends":
                    fault.ended_at = record.time
                else:
                    self._note_states(fault)
                    self._take_effect(fault)
                return

    def _new_outcome(self, kind: str) -> FaultOutcome:
        self._outcomes.append(FaultOutcome(kind, self._spec.id))
        return self._outcomes[-1]

    def _note_states(self, fault: _Fault) -> None:
        held = [f"{label} {self._view.own[label]}" for label in STATE_VARIABLES if label in self._view.own]
        states = {*fault.outcome.states, *held, *self._left_in_instant}
        if "est INITIALISING" not in states:  # E19
            states = {each for each in states if not each.startswith("est_substate")}
        fault.outcome.states = sorted(states)

    def _take_effect(self, fault: _Fault) -> None:
        if not fault.is_physical:
            self._suspects = [*(each for each in self._suspects if each is not fault), fault]
        if self._outbound and fault.layer == "telegram":
            self._unanswered = fault
        fault.struck_at = self._instant
        if fault.effective_at is None:
            fault.effective_at, fault.outcome.outcome = self._instant, "tolerated"

    def _see_reaction(self, record: Record, was_established: bool) -> None:
        if self._is_alarm(record, was_established):
            causes = (each for each in reversed(self._suspects) if self._can_cause(each, record))
            if record.time > self._operator_until and (cause := next(causes, None)):
                self._detect(cause)
                cause.has_broken |= record.kind not in ("discard", "item")
        elif record.kind == "telegram":
            for fault in self._open:
                if fault.is_physical and self._is_news(record, fault):
                    self._detect(fault)
        elif record.kind == "state" and not was_established and self._view.established:
            self._note_recovery()
            # What was done to the end of a handshake is noticed only after it.
            self._open = [each for each in self._open if each.ended_at is None or self._taints(each)]

    def _taints(self, fault: _Fault) -> bool:
        return self._view.tainted and fault.outcome.outcome == "undetected"

    def _see_outside_reaction(self, record: Record, fault: _Fault) -> None:
        """Our end may have finished its handshake long before the other objects to it."""
        data = record.data
        has_ended = record.kind == "scp" and data["event"] == "terminated"
        is_objection = record.kind == "telegram" and data["name"] in _OBJECTIONS
        objects = is_objection or (has_ended and data["by_partner"])
        if objects and fault in self._suspects[-1:] and record.time > self._operator_until:
            self._detect(fault)
            fault.has_broken = True
            if fault not in self._open:
                self._open.append(fault)
        if objects or has_ended:
            self._unanswered = None

    def _can_cause(self, fault: _Fault, alarm: Record) -> bool:
        is_of_telegram = fault.layer == "telegram"
        if fault not in self._open:
            return False
        if alarm.kind == "discard" and is_of_telegram == (alarm.data["what"] == "frame"):
            return False
        if alarm.kind == "telegram" and "error" in alarm.data and not is_of_telegram:
            return False
        if fault.outcome.kind in _PROMPT:
            return alarm.time - fault.struck_at <= 2 * self._spec.link.delay
        # A lost telegram may be missed only when a timer of the PDI runs out.
        is_lingering = fault.ended_at is None or fault.outcome.outcome == "undetected"
        return is_lingering or alarm.time - (fault.ended_at or 0) <= time_to_notice(self._spec)

    def _note_recovery(self) -> None:
        """Only for the last fault to take effect, since the time of an earlier one would include it."""
        last = self._suspects[-1] if self._suspects else None
        if last and last in self._open and last.has_broken and last.ended_at is not None:
            last.outcome.recovery = self._instant - last.ended_at

    def _detect(self, fault: _Fault) -> None:
        if fault.effective_at is not None and fault.outcome.detection is None:
            since = fault.struck_at if fault.outcome.kind in _PROMPT else fault.effective_at
            fault.outcome.outcome, fault.outcome.detection = "detected", self._instant - since

    def _is_news(self, telegram: Record, fault: _Fault) -> bool:
        """A message that the start of the fault has caused, or one that tells of a failure."""
        data = telegram.data
        is_prompt = telegram.time - (fault.effective_at or 0) <= self._spec.link.delay
        return (
            data["direction"] == "from_element"
            and data.get("part", self._spec.id) == fault.site
            and (data["name"] in _FAILURE_MESSAGES or (is_prompt and self._view.established))
        )

    def _is_alarm(self, record: Record, was_established: bool) -> bool:
        data = record.data
        match record.kind:
            case "scp":
                return bool(data["event"] == "terminated")
            case "discard":
                return data["what"] == "frame" or data.get("requirement") == "E7"
            case "telegram" if data["direction"] not in self._outbound:
                return "error" in data or data["name"] == "Cd_Close_PDI"
            case "item":
                return data.get("valid") is False
            case "state":
                changes = data["values"]
                has_left = any(changes.get(end, ESTABLISHED) != ESTABLISHED for end in PDI_VARIABLES)
                return (was_established and has_left) or changes.get("primary") == "SUSPENDED"
        return False


class FaultClassifier:
    def __init__(self, station: Station, sides: Collection[Side] = BOTH_SIDES) -> None:
        self._outcomes: list[FaultOutcome] = []
        self._rows: set[tuple[int, str]] = set()
        self._connections = {
            n: _ConnectionTally(spec, sides, self._outcomes) for n, spec in station.elements.items()
        }

    def see(self, record: Record) -> None:
        if record.kind == "transition":
            if requirement := record.data["requirement"]:
                self._rows.add((record.data["baseline"], requirement))
        elif record.element in self._connections and record.kind not in ("entry", "rule", "sent"):
            self._connections[record.element].see(record)

    def result(self, number: int, outcome: RunResult) -> RunSummary:
        failure = outcome.failure
        cause, message = (failure.cause or failure.expected, failure.summary) if failure else (None, "")
        return self.result_with(number, cause, message, outcome.duration)

    def result_with(self, number: int, cause: str | None, message: str, duration: int) -> RunSummary:
        rows = tuple(f"{baseline} {requirement}" for baseline, requirement in sorted(self._rows))
        return RunSummary(number, cause, message, duration, tuple(self._outcomes), rows)
