"""What the primary and the secondary have in common, seen from the wire.

The roles are written apart from the machines' tables, so that a slip in a table shows as a finding.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

from efes_protocol.signals import Signal
from efes_sim.checks.monitor.profile import EndProfile
from efes_sim.checks.monitor.rows import PrimaryRows, Row, SecondaryRows
from efes_sim.checks.monitor.states import (
    BAD,
    CONTENT_ERROR,
    ERRORS,
    FORMAL_ERROR,
    PROTOCOL_ERROR,
    RULED_CAUSES,
    SUBSYSTEM,
    UNUSED_MESSAGE,
    WRONG_DIRECTION,
    Deviation,
    Phase,
    State,
    WireEvent,
)


class Role(ABC):
    """The rules for one end, as functions from a state and a telegram to the states that may follow.

    Where the standard leaves the end a choice, or the wire does not show enough, several states follow. A
    role keeps no state of the connection: the tracker does.
    """

    rows: ClassVar[type[PrimaryRows] | type[SecondaryRows]]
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
        self.established = State(Phase.ESTABLISHED, self.rule(self.rows.ESTABLISHED))

    def rule(self, row: Row) -> str:
        """Return the row's id in the machine of this end."""
        return row.id_for(self.profile)

    @abstractmethod
    def connected(self) -> Sequence[State]:
        """Return the states in which a new SCP connection may find an end that is not IMPERMISSIBLE."""

    def after_reset(self) -> Sequence[State]:
        """Return the states in which its operator's reset leaves an IMPERMISSIBLE end."""
        return self.connected()

    @abstractmethod
    def after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        """Return every state that the end may be in once it has taken the telegram."""

    @abstractmethod
    def after_sending(self, state: State, event: WireEvent) -> Sequence[State]:
        """Return every state that the end may be in once it has sent this; none if it may not send it."""

    def deviation(self, state: State, event: WireEvent) -> Deviation:
        """Explain why the end may not send this."""
        if event.value in ERRORS and state.phase not in (self.error_phase, Phase.IMPERMISSIBLE):
            # Baseline 4 does not publish its causes, so the end may know of more.
            text = f"sent {event.label}, but had received nothing that is such an error"
            return Deviation(self.error_rule(state, event.value), text, self.strict)
        return Deviation(state.rule, f"sent {event.label}, but {state.situation}", state.is_error)

    def error_rule(self, state: State, error: str) -> str:
        if state.phase is Phase.ESTABLISHED:
            return self.rule(self.rows.ERROR_WHILE_ESTABLISHED[error])
        return self.rule(self.rows.ERROR_WHILE_ESTABLISHING[error])

    def failing(self, state: State, error: str, cause: str) -> State:
        """Return the state in which the end must react to an error, while establishing or established."""
        rule = self.error_rule(state, error)
        if not self.baseline3:
            needs_reset_by = rule if self.profile.is_primary else ""
            return State(self.error_phase, rule, cause, error, needs_reset_by, is_error=self.strict)
        if error == PROTOCOL_ERROR:
            return State(Phase.OWES_END, rule, cause, is_error=self.strict)  # E7
        return State(Phase.OWES_END, rule, cause, needs_reset_by=self.rule(self.rows.IMPERMISSIBLE))

    def may_fail(self, state: State, *errors: str) -> list[State]:
        """Return the states of an end that has chosen to see one of these errors."""
        cause = "a telegram that it could object to"
        return [self.failing(state, error, cause)._replace(optional=True) for error in errors]

    def may_fail_unprovoked(self, state: State, *errors: str) -> list[State]:
        """Return the states of an end that sees one of these errors where we see none."""
        return [failing._replace(is_unprovoked=True) for failing in self.may_fail(state, *errors)]

    def may_miss_status(self, state: State, ending: WireEvent) -> list[State]:
        """Return the states of an end that finds the status report incomplete (Eu.Gen.3727).

        Strict mode holds it to E32.
        """
        if not ending.follows_whole_report:
            return self.may_fail(state, PROTOCOL_ERROR)
        return [] if self.strict else self.may_fail_unprovoked(state, PROTOCOL_ERROR)

    def unexpected(self, state: State, event: WireEvent, *, takes_subsystem: bool) -> Sequence[State]:
        """Return the states after a telegram that no row takes, while establishing or established."""
        if event.kind == BAD:
            failing = self.failing(state, event.value, event.label)
            # Without the station we cannot see a wrong part id, which would outweigh a wrong value.
            others = self.may_fail(state, FORMAL_ERROR) if self.profile.configuration is None else []
            if event.cause == WRONG_DIRECTION:
                others += self.may_fail(state, PROTOCOL_ERROR)
            if event.cause == UNUSED_MESSAGE:  # An end that is made for this station need not know its type.
                others += self.may_fail(state, FORMAL_ERROR)
            is_error = failing.is_error and event.is_error and event.cause not in RULED_CAUSES
            return [failing._replace(is_error=is_error), *others]
        if event.kind != SUBSYSTEM:
            failing = self.failing(state, PROTOCOL_ERROR, f"{event.label} out of sequence")
            if event.kind == Signal.MSG_STATUS_REPORT_COMPLETED and not self.adjacent:
                # Only adjacent systems have this telegram, so others may not know its type.
                return [failing, *self.may_fail(state, FORMAL_ERROR)]
            if event.kind == Signal.MSG_PDI_AVAILABLE:
                return [failing._replace(is_error=False)]  # It is harmless, and only E7 forbids it.
            return [failing]
        if state is self.established:
            return self._after_subsystem_when_established
        return self._after_subsystem(state, takes_subsystem)

    @cached_property
    def _after_subsystem_when_established(self) -> Sequence[State]:
        """The usual case, which is cached because nearly every telegram comes to it."""
        return self._after_subsystem(self.established, takes_subsystem=True)

    def _after_subsystem(self, state: State, takes_subsystem: bool) -> Sequence[State]:
        # Only the receiver knows all its parts, and which values are locally improper.
        errors = [] if self.strict else [FORMAL_ERROR, CONTENT_ERROR]
        if not takes_subsystem:
            return [state, *self.may_fail(state, *errors, PROTOCOL_ERROR)]
        if not self.strict:
            errors.append(PROTOCOL_ERROR)
        return [state, *self.may_fail_unprovoked(state, *errors)]
