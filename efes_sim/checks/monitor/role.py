"""What the primary and the secondary have in common, seen from the wire.

The roles are written apart from the machines' tables, so that a slip in a table shows as a finding.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from efes_protocol.signals import Signal
from efes_sim.checks.monitor.profile import EndProfile
from efes_sim.checks.monitor.states import (
    BAD,
    CONTENT_ERROR,
    ERRORS,
    FORMAL_ERROR,
    PROTOCOL_ERROR,
    SUBSYSTEM,
    Deviation,
    Phase,
    State,
    WireEvent,
)


class Role(ABC):
    # The numbers of each row: in Baseline 3 for a field element and an adjacent system, then in Baseline 4.
    rows: ClassVar[Mapping[str, tuple[int, int, int, int]]]
    machine: ClassVar[str]
    # How Baseline 4 reports an error.
    error_phase: ClassVar[Phase]
    # The phases in which Con_tmax_PDI_Connection runs.
    timed: ClassVar[frozenset[Phase]] = frozenset()

    def __init__(self, profile: EndProfile) -> None:
        self.profile = profile
        self.strict = profile.strict
        self.adjacent = profile.adjacent
        self.baseline3 = profile.baseline == 3
        self.has_maintenance = not (self.baseline3 or self.adjacent)
        self.both_report = self.adjacent and not self.baseline3
        self.established = State(Phase.ESTABLISHED, self.row("established"))

    def row(self, name: str, offset: int = 0) -> str:
        number = self.rows[name][2 * (not self.baseline3) + self.adjacent] + offset
        if self.baseline3:
            return f"Eu.Gen.{number}"
        return f"B4.{'Adj' * self.adjacent}{self.machine}.{number:02}"

    @abstractmethod
    def connected(self) -> Sequence[State]:
        """Where a new SCP connection may find an end that is not IMPERMISSIBLE."""

    @abstractmethod
    def after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        """Every state that the end may be in once it has taken the telegram."""

    @abstractmethod
    def after_sending(self, state: State, event: WireEvent) -> Sequence[State]:
        """The same for a telegram of its own. There is none if it may not send this."""

    def departure(self, state: State, event: WireEvent) -> Deviation:
        """Why the end may not send this."""
        if event.value in ERRORS and state.phase not in (self.error_phase, Phase.IMPERMISSIBLE):
            # Baseline 4 does not publish its causes, so the end may know of more.
            text = f"sent {event.label}, but had received nothing that is such an error"
            return Deviation(self.error_row(state, event.value), text, self.strict)
        return Deviation(state.rule, f"sent {event.label}, but {state.situation}", state.firm)

    def error_row(self, state: State, error: str) -> str:
        group = "error_established" if state.phase is Phase.ESTABLISHED else "error"
        return self.row(group, ERRORS.index(error))

    def failing(self, state: State, error: str, cause: str) -> State:
        """The reaction to an error, while establishing or established."""
        rule = self.error_row(state, error)
        if not self.baseline3:
            barred_by = rule if self.profile.is_primary else ""
            return State(self.error_phase, rule, cause, error, barred_by, firm=self.strict)
        if error == PROTOCOL_ERROR:
            return State(Phase.OWES_END, rule, cause, firm=self.strict)  # E7
        return State(Phase.OWES_END, rule, cause, barred_by=self.row("barred"))

    def may_fail(self, state: State, *errors: str) -> list[State]:
        cause = "a telegram that it could object to"
        return [self.failing(state, error, cause)._replace(optional=True) for error in errors]

    def may_miss_status(self, state: State) -> list[State]:
        """An incomplete activation (Eu.Gen.3727). Strict mode takes any report but an empty one as whole."""
        return [] if self.strict and state.detail == SUBSYSTEM else self.may_fail(state, PROTOCOL_ERROR)

    def unexpected(self, state: State, event: WireEvent, *, takes_subsystem: bool) -> Sequence[State]:
        """A telegram that no row takes, while establishing or established."""
        if event.kind == BAD:
            failing = self.failing(state, event.value, event.label)
            # Without the station we cannot see a wrong part id, which would outweigh a wrong value.
            others = self.may_fail(state, FORMAL_ERROR) if self.profile.configuration is None else []
            return [failing._replace(firm=failing.firm and event.firm), *others]
        if event.kind != SUBSYSTEM:
            failing = self.failing(state, PROTOCOL_ERROR, f"{event.label} out of sequence")
            is_foreign = event.kind == Signal.MSG_STATUS_REPORT_COMPLETED and not self.adjacent
            return [failing, *(self.may_fail(state, FORMAL_ERROR) if is_foreign else [])]
        if state is self.established:
            return self._after_subsystem_when_established
        return self._after_subsystem(state, takes_subsystem)

    @cached_property
    def _after_subsystem_when_established(self) -> Sequence[State]:
        """Nearly every telegram comes to this."""
        return self._after_subsystem(self.established, takes_subsystem=True)

    def _after_subsystem(self, state: State, takes_subsystem: bool) -> Sequence[State]:
        # Only the receiver knows all its parts, and which values are locally improper.
        errors = [] if self.strict else [FORMAL_ERROR, CONTENT_ERROR]
        if not (takes_subsystem and self.strict):
            errors.append(PROTOCOL_ERROR)
        taking = state._replace(detail=SUBSYSTEM) if state.phase is Phase.RECEIVING_REPORT else state
        return [taking, *self.may_fail(state, *errors)]
