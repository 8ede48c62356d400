"""Reads from a run's trace what became of each fault, and which rows were taken."""

from dataclasses import dataclass

from efes_sim.campaign.result import FaultOutcome
from efes_sim.campaign.survey import STATE_VARIABLES
from efes_sim.checks.view import ESTABLISHED, PDI_VARIABLES, View
from efes_sim.station import ElementSpec, Station
from efes_sim.trace import Record

# They touch every frame, and so the trace shows no strikes of theirs.
_STEADY = ("partition", "delay", "bandwidth", "profile")


@dataclass
class _Fault:
    outcome: FaultOutcome
    site: str
    is_physical: bool
    effective_at: int | None = None
    ended_at: int | None = None


class _ConnectionTally:
    """Where faults overlap, a reaction counts for each of them."""

    def __init__(self, spec: ElementSpec, outcomes: list[FaultOutcome]) -> None:
        self._spec = spec
        self._outcomes = outcomes
        self._view = View(spec)
        self._open: list[_Fault] = []
        self._last_striker: _Fault | None = None
        self._instant = 0
        self._left_in_instant: list[str] = []

    def see(self, record: Record) -> None:
        if record.time != self._instant:
            self._instant, self._left_in_instant = record.time, []
            self._close_settled()
        if record.kind == "state":
            own, changes = self._view.own, record.data["values"]
            self._left_in_instant += [f"{v} {own[v]}" for v in STATE_VARIABLES if v in changes and v in own]
        was_established = self._open and self._view.established
        self._view.see(record)
        if record.kind == "fault":
            self._see_fault(record)
        elif record.kind == "taint" and self._last_striker:
            if self._last_striker.outcome.detection is None:
                self._last_striker.outcome.outcome = "undetected"
        elif self._open:
            self._see_reaction(record, bool(was_established))

    def _close_settled(self) -> None:
        """An ended fault stays answerable for as long as the SCP may take to notice it."""
        link = self._spec.link
        if self._open and self._view.established:
            limit = self._instant - link.timeout - link.heartbeat
            self._open = [each for each in self._open if each.ended_at is None or each.ended_at > limit]

    def _see_fault(self, record: Record) -> None:
        data, site = record.data, record.data.get("part", self._spec.id)
        if data["event"] == "starts":
            fault = _Fault(FaultOutcome(data["fault"], self._spec.id), site, data["layer"] == "element")
            self._open.append(fault)
            self._outcomes.append(fault.outcome)
            self._note_states(fault)
            if data["layer"] not in ("link", "telegram") or data["fault"] in _STEADY:
                self._take_effect(fault)
            return
        for fault in self._open:
            if (fault.outcome.kind, fault.site, fault.ended_at) == (data["fault"], site, None):
                if data["event"] == "ends":
                    fault.ended_at = record.time
                else:
                    self._last_striker = fault
                    self._note_states(fault)
                    self._take_effect(fault)
                return

    def _note_states(self, fault: _Fault) -> None:
        held = [f"{label} {self._view.own[label]}" for label in STATE_VARIABLES if label in self._view.own]
        states = {*fault.outcome.states, *held, *self._left_in_instant}
        if "est INITIALISING" not in states:  # E19
            states = {each for each in states if not each.startswith("est_substate")}
        fault.outcome.states = sorted(states)

    def _take_effect(self, fault: _Fault) -> None:
        if fault.effective_at is None:
            fault.effective_at, fault.outcome.outcome = self._instant, "tolerated"

    def _see_reaction(self, record: Record, was_established: bool) -> None:
        is_alarm = self._is_alarm(record, was_established)
        is_news = record.kind == "state" and self._is_news(record)
        if is_alarm or is_news:
            for fault in self._open:
                if fault.effective_at is None or fault.outcome.detection is not None:
                    continue
                if is_alarm or (fault.is_physical and fault.site == record.data.get("part", self._spec.id)):
                    fault.outcome.outcome = "detected"
                    fault.outcome.detection = record.time - fault.effective_at
        elif record.kind == "state" and not was_established and self._view.established:
            for fault in self._open:
                if fault.ended_at is not None and fault.outcome.detection is not None:
                    fault.outcome.recovery = record.time - fault.ended_at
            self._open = [each for each in self._open if each.ended_at is None]

    def _is_news(self, record: Record) -> bool:
        """The interlocking learns of a change."""
        return self._view.established and next(iter(record.data["values"])).startswith("picture.")

    def _is_alarm(self, record: Record, was_established: bool) -> bool:
        data = record.data
        match record.kind:
            case "scp":
                return bool(data["event"] != "established")
            case "discard":
                return data["what"] == "frame" or data.get("requirement") == "E7"
            case "telegram":
                return "error" in data or data["name"] == "Cd_Close_PDI"
            case "state":
                changes = data["values"]
                has_left = any(changes.get(end, ESTABLISHED) != ESTABLISHED for end in PDI_VARIABLES)
                return (was_established and has_left) or changes.get("primary") == "SUSPENDED"
        return False


class Tally:
    def __init__(self, station: Station) -> None:
        self.outcomes: list[FaultOutcome] = []
        self.rows: set[tuple[int, str]] = set()
        self._connections = {n: _ConnectionTally(spec, self.outcomes) for n, spec in station.elements.items()}

    def see(self, record: Record) -> None:
        if record.kind == "transition":
            if requirement := record.data["requirement"]:
                self.rows.add((record.data["baseline"], requirement))
        elif record.element in self._connections and record.kind not in ("entry", "rule", "sent"):
            self._connections[record.element].see(record)
