"""All that a PDI primary may do."""

from collections.abc import Sequence

from efes_protocol.signals import Signal
from efes_sim.checks.monitor.profile import EndProfile
from efes_sim.checks.monitor.role import Role
from efes_sim.checks.monitor.rows import PrimaryRows
from efes_sim.checks.monitor.states import (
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

_ESTABLISHING = frozenset(
    {
        Phase.AWAITS_ANSWER,
        Phase.OTHER_VERSION,
        Phase.AWAITS_START,
        Phase.RECEIVING_REPORT,
        Phase.CHECKING_REPORT,
        Phase.SENDING_REPORT,
        Phase.AWAITS_COMPLETION,
    }
)
_ACTIVE = _ESTABLISHING | {Phase.ESTABLISHED}
_WAITS_FOR_OPERATOR = (Phase.IDLE, Phase.SUSPENDED, Phase.IMPERMISSIBLE)
_DISABLED = State(Phase.IDLE, "B4.Prim.23")
_MD5_DIGITS = 32


class PrimaryRole(Role):
    """The rules for the end that establishes the PDI connection, and whose timer limits that."""

    rows = PrimaryRows
    error_phase = Phase.OWES_CLOSE
    timed = _ESTABLISHING

    def __init__(self, profile: EndProfile) -> None:
        super().__init__(profile)
        self.updated_css: bytes | None = None
        self._has_operator = self.has_maintenance and not self.strict

    def connected(self) -> Sequence[State]:
        return self._starting(self.rule(PrimaryRows.CHECK), "the start of the SCP connection")

    def after_reset(self) -> Sequence[State]:
        return self._starting(self.rule(PrimaryRows.OPERATOR_RESET), "the operator's reset")

    def _starting(self, rule: str, cause: str) -> Sequence[State]:
        states = [State(Phase.OWES_CHECK, rule, cause)]
        if self._has_operator:
            states.append(_DISABLED._replace(optional=True))
        return states

    def after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        phase, kind = state.phase, event.kind
        if phase is Phase.SUSPENDED and kind == Signal.MSG_PDI_AVAILABLE:
            return self._starting("B4.Prim.25", event.label)
        if phase not in _ACTIVE:
            return [state]
        if kind == Signal.MSG_RESET_PDI:
            rule = self.rule(PrimaryRows.RESET_RECEIVED[event.value])
            return [State(Phase.IMPERMISSIBLE, rule, event.label, needs_reset_by=rule)]
        if self.has_maintenance and kind == Signal.MSG_PDI_NOT_AVAILABLE:
            return [State(Phase.SUSPENDED, "B4.Prim.15", event.label)]
        if self.has_maintenance and kind == Signal.MSG_PDI_AVAILABLE and phase in _ESTABLISHING:
            return [state, *self.may_fail(state, PROTOCOL_ERROR)]  # E7
        takes_subsystem = phase in (Phase.RECEIVING_REPORT, Phase.ESTABLISHED)
        return self._next_step(state, event) or self.unexpected(state, event, takes_subsystem=takes_subsystem)

    def _next_step(self, state: State, event: WireEvent) -> Sequence[State]:
        last = Phase.AWAITS_COMPLETION if self.both_report else Phase.RECEIVING_REPORT
        match state.phase, event.kind:
            case Phase.AWAITS_ANSWER, Signal.MSG_PDI_VERSION_CHECK:
                objections = self._may_object_to_version(state, event)
                if event.value != "match":
                    return [*self._version_unequal(event), *objections]
                return [*self._matched(event), *self._may_object_to_css(state, event), *objections]
            case Phase.AWAITS_START, Signal.MSG_START_INITIALISATION:
                return [State(Phase.RECEIVING_REPORT, self.rule(PrimaryRows.REPORT))]
            case Phase.RECEIVING_REPORT, Signal.MSG_STATUS_REPORT_COMPLETED if self.both_report:
                return [State(Phase.CHECKING_REPORT, "B4.AdjPrim.07"), *self.may_miss_status(state, event)]
            case phase, Signal.MSG_INITIALISATION_COMPLETED if phase is last:
                if self.both_report:
                    return [self.established]
                return [self.established, *self.may_miss_status(state, event)]
        return []

    def _matched(self, event: WireEvent) -> Sequence[State]:
        own, css = self.profile.configuration, bytes.fromhex(event.fields["checksum"])
        if own and self.baseline3 and not own.css_used:
            return [State(Phase.OWES_REQUEST, self.rule(PrimaryRows.REQUEST_WITHOUT_CSS), event.label)]
        accepting = State(
            Phase.OWES_REQUEST, self.rule(PrimaryRows.REQUEST), f"{event.label} with the right CSS"
        )
        may_be_new = self.profile.css_may_change or css == self.updated_css
        if own is None or may_be_new or (css == own.css and not self.strict):
            return [accepting, self._css_unequal(event.label)._replace(optional=True)]
        if css == own.css:
            return [accepting]
        return [
            self._css_unequal(f"{event.label} with the CSS {css.hex() or 'missing'}, not {own.css.hex()},")
        ]

    def _may_object_to_version(self, state: State, event: WireEvent) -> Sequence[State]:
        """Return the states of a primary that refuses an answer whose result contradicts its version."""
        if (event.value == "match") == (event.fields["pdi_version"] == state.detail):
            return []
        unequal = [each._replace(optional=True) for each in self._version_unequal(event)]
        return [
            *self.may_fail(state, CONTENT_ERROR, PROTOCOL_ERROR),
            *(unequal if event.value == "match" else ()),
        ]

    def _may_object_to_css(self, state: State, event: WireEvent) -> Sequence[State]:
        """Return the states of a primary that takes a CSS of another length as a bad telegram.

        Eu.Gen.3930 allows that. Only our ruling E12 makes it a mismatch.
        """
        own = self.profile.configuration
        is_unused = own and self.baseline3 and not own.css_used
        digits = 2 * len(own.css) if own else _MD5_DIGITS
        if is_unused or len(event.fields["checksum"]) == digits:
            return []
        return self.may_fail(state, FORMAL_ERROR, CONTENT_ERROR)

    def _css_unequal(self, cause: str) -> State:
        rule = self.rule(PrimaryRows.CSS_UNEQUAL)
        if self.baseline3:
            needs_reset_by = "Eu.Gen.3503" if self.adjacent else ""
            return State(Phase.OWES_END, rule, cause, needs_reset_by=needs_reset_by)
        if self.adjacent:
            return State(Phase.OWES_CLOSE, rule, cause, "checksum_mismatch", needs_reset_by=rule)
        return State(Phase.OWES_RELEASE, rule, cause)

    def _version_unequal(self, event: WireEvent) -> Sequence[State]:
        rule = self.rule(PrimaryRows.VERSION_UNEQUAL)
        if self.baseline3:
            needs_reset_by = "Eu.Gen.3526" if self.adjacent else ""
            return [State(Phase.OWES_END, rule, event.label, needs_reset_by=needs_reset_by)]
        closing = State(Phase.OWES_CLOSE, rule, event.label, "other_version_required")
        if self.adjacent:
            return [closing._replace(needs_reset_by=rule)]
        return [
            State(Phase.OWES_RELEASE, rule, event.label),
            closing._replace(rule="B4.Prim.09", optional=True),
        ]

    def after_sending(self, state: State, event: WireEvent) -> Sequence[State]:
        phase, kind = state.phase, event.kind
        if kind == Signal.CD_PDI_VERSION_CHECK:
            if not self._may_start(phase):
                return []
            return [
                State(Phase.AWAITS_ANSWER, self.rule(PrimaryRows.ANSWER), detail=event.fields["pdi_version"])
            ]
        if phase is Phase.UNKNOWN or (phase is Phase.ESTABLISHED and kind == SUBSYSTEM):
            return [state]
        match phase, kind:
            case Phase.OWES_REQUEST, Signal.CD_INITIALISATION_REQUEST:
                return [State(Phase.AWAITS_START, self.rule(PrimaryRows.START))]
            case Phase.OWES_RELEASE, Signal.CD_RELEASE_PDI_FOR_MAINTENANCE:
                return [State(Phase.SUSPENDED, state.rule, event.label)]
            case Phase.OWES_CLOSE, Signal.CD_CLOSE_PDI if event.value == state.detail:
                if state.needs_reset_by:
                    return [state.impermissible(state.rule, event.label)]
                return [State(Phase.OTHER_VERSION, "B4.Prim.11", event.label)]
            case ((Phase.CHECKING_REPORT | Phase.SENDING_REPORT), Signal.MSG_STATUS_REPORT_COMPLETED):
                return [State(Phase.AWAITS_COMPLETION, "B4.AdjPrim.09")]
            case ((Phase.CHECKING_REPORT | Phase.SENDING_REPORT), _) if kind == SUBSYSTEM:
                return [State(Phase.SENDING_REPORT, "B4.AdjPrim.08")]
        return self._unprompted(state, event) if phase in _ACTIVE else []

    def _may_start(self, phase: Phase) -> bool:
        by_operator = phase in _WAITS_FOR_OPERATOR and not (self.strict or self.baseline3)
        if phase is Phase.IMPERMISSIBLE and self.profile.is_operator_known():
            return False
        return by_operator or phase in (Phase.UNKNOWN, Phase.OWES_CHECK, Phase.OTHER_VERSION)

    def _unprompted(self, state: State, event: WireEvent) -> Sequence[State]:
        """Return the states after a telegram that the timer or the operator has caused."""
        if state.phase in _ESTABLISHING and event.value == "timeout":
            return [State(Phase.OWES_CHECK, self.rule(PrimaryRows.TIMEOUT), event.label)]
        if self._has_operator and event.value == "normal_close":
            return [_DISABLED._replace(cause=event.label)]
        if self._has_operator and event.kind == Signal.CD_RELEASE_PDI_FOR_MAINTENANCE:
            return [State(Phase.SUSPENDED, "B4.Prim.22", event.label)]
        return []

    def deviation(self, state: State, event: WireEvent) -> Deviation:
        is_early = state.phase in _ESTABLISHING or state.phase in (Phase.OWES_CHECK, Phase.OWES_REQUEST)
        if event.kind == SUBSYSTEM and is_early:
            text = f"sent {event.label} before the PDI connection was ESTABLISHED: {state.situation}"
            return Deviation("ALL.02", text, is_error=not self.adjacent)
        if state.phase in _ESTABLISHING and event.kind == Signal.CD_PDI_VERSION_CHECK and not self.baseline3:
            text = f"sent {event.label} again, without closing the last attempt with Cd_Close_PDI(timeout)"
            return Deviation(self.rule(PrimaryRows.TIMEOUT), text)
        if state.phase is Phase.ESTABLISHED and event.value == "timeout":
            return Deviation(
                self.rule(PrimaryRows.TIMEOUT), f"sent {event.label}, but the timer stops at ESTABLISHED"
            )
        if state.phase in _ESTABLISHING and event.value == "normal_close":
            text = f"sent {event.label}, but with no operator it may give up only with Cd_Close_PDI(timeout)"
            return Deviation(self.rule(PrimaryRows.TIMEOUT), text)
        is_restart = state.phase is Phase.IMPERMISSIBLE and event.kind == Signal.CD_PDI_VERSION_CHECK
        if is_restart or (state.phase is Phase.SUSPENDED and event.value in ERRORS):
            return Deviation(state.rule, f"sent {event.label}, but {state.situation}", self.strict)
        return super().deviation(state, event)
