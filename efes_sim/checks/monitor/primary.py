"""All that a PDI primary may do."""

from collections.abc import Sequence

from efes_protocol.signals import Signal
from efes_sim.checks.monitor.profile import EndProfile
from efes_sim.checks.monitor.role import Role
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

_ROWS = {
    "check": (3749, 3476, 5, 1),
    "answer": (3767, 3494, 7, 2),
    "request": (3758, 3485, 7, 2),
    "request_without_css": (3755, 3482, 7, 2),
    "css_unequal": (3757, 3484, 8, 3),
    "version_unequal": (3752, 3479, 10, 4),
    "start": (3764, 3491, 12, 5),
    "report": (3761, 3488, 13, 6),
    "established": (3781, 3508, 13, 9),
    "timeout": (3747, 3474, 14, 10),
    "error": (3769, 3496, 19, 14),
    "error_established": (3783, 3510, 19, 14),
    "barred": (3796, 3523, 16, 11),
}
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
    rows = _ROWS
    machine = "Prim"
    error_phase = Phase.OWES_CLOSE
    timed = _ESTABLISHING

    def __init__(self, profile: EndProfile) -> None:
        super().__init__(profile)
        self.updated_css: bytes | None = None
        self._has_operator = self.has_maintenance and not self.strict

    def connected(self) -> Sequence[State]:
        return self._starting(self.row("check"), "the start of the SCP connection")

    def _starting(self, rule: str, cause: str) -> Sequence[State]:
        return [
            State(Phase.OWES_CHECK, rule, cause),
            *[_DISABLED._replace(optional=True)] * self._has_operator,
        ]

    def after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        phase, kind = state.phase, event.kind
        if phase is Phase.SUSPENDED and kind == Signal.MSG_PDI_AVAILABLE:
            return self._starting("B4.Prim.25", event.label)
        if phase not in _ACTIVE:
            return [state]
        if kind == Signal.MSG_RESET_PDI:
            rule = self.row("barred", ERRORS.index(event.value))
            return [State(Phase.IMPERMISSIBLE, rule, event.label, barred_by=rule)]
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
                if event.value != "match":
                    return self._version_unequal(event)
                return [*self._matched(event), *self._may_object_to_css(state, event)]
            case Phase.AWAITS_START, Signal.MSG_START_INITIALISATION:
                return [State(Phase.RECEIVING_REPORT, self.row("report"))]
            case Phase.RECEIVING_REPORT, Signal.MSG_STATUS_REPORT_COMPLETED if self.both_report:
                return [State(Phase.CHECKING_REPORT, "B4.AdjPrim.07"), *self.may_miss_status(state)]
            case phase, Signal.MSG_INITIALISATION_COMPLETED if phase is last:
                return [self.established, *([] if self.both_report else self.may_miss_status(state))]
        return []

    def _matched(self, event: WireEvent) -> Sequence[State]:
        own, css = self.profile.configuration, bytes.fromhex(event.fields["checksum"])
        if own and self.baseline3 and not own.css_used:
            return [State(Phase.OWES_REQUEST, self.row("request_without_css"), event.label)]
        accepting = State(Phase.OWES_REQUEST, self.row("request"), f"{event.label} with the right CSS")
        may_be_new = self.profile.css_may_change or css == self.updated_css
        if own is None or may_be_new or (css == own.css and not self.strict):
            return [accepting, self._css_unequal(event.label)._replace(optional=True)]
        if css == own.css:
            return [accepting]
        return [
            self._css_unequal(f"{event.label} with the CSS {css.hex() or 'missing'}, not {own.css.hex()},")
        ]

    def _may_object_to_css(self, state: State, event: WireEvent) -> Sequence[State]:
        """What is no MD5 (Eu.Gen.3930) may count as a bad telegram. Only E12 makes it a mismatch."""
        own = self.profile.configuration
        is_unused = own and self.baseline3 and not own.css_used
        if is_unused or len(event.fields["checksum"]) == _MD5_DIGITS:
            return []
        return self.may_fail(state, FORMAL_ERROR, CONTENT_ERROR)

    def _css_unequal(self, cause: str) -> State:
        rule = self.row("css_unequal")
        if self.baseline3:
            return State(Phase.OWES_END, rule, cause, barred_by="Eu.Gen.3503" * self.adjacent)
        if self.adjacent:
            return State(Phase.OWES_CLOSE, rule, cause, "checksum_mismatch", barred_by=rule)
        return State(Phase.OWES_RELEASE, rule, cause)

    def _version_unequal(self, event: WireEvent) -> Sequence[State]:
        rule = self.row("version_unequal")
        if self.baseline3:
            return [State(Phase.OWES_END, rule, event.label, barred_by="Eu.Gen.3526" * self.adjacent)]
        closing = State(Phase.OWES_CLOSE, rule, event.label, "other_version_required")
        if self.adjacent:
            return [closing._replace(barred_by=rule)]
        return [
            State(Phase.OWES_RELEASE, rule, event.label),
            closing._replace(rule="B4.Prim.09", optional=True),
        ]

    def after_sending(self, state: State, event: WireEvent) -> Sequence[State]:
        phase, kind = state.phase, event.kind
        if kind == Signal.CD_PDI_VERSION_CHECK:
            return [State(Phase.AWAITS_ANSWER, self.row("answer"))] * self._may_start(phase)
        if phase is Phase.UNKNOWN or (phase is Phase.ESTABLISHED and kind == SUBSYSTEM):
            return [state]
        match phase, kind:
            case Phase.OWES_REQUEST, Signal.CD_INITIALISATION_REQUEST:
                return [State(Phase.AWAITS_START, self.row("start"))]
            case Phase.OWES_RELEASE, Signal.CD_RELEASE_PDI_FOR_MAINTENANCE:
                return [State(Phase.SUSPENDED, state.rule, event.label)]
            case Phase.OWES_CLOSE, Signal.CD_CLOSE_PDI if event.value == state.detail:
                if state.barred_by:
                    return [State(Phase.IMPERMISSIBLE, state.rule, event.label, barred_by=state.barred_by)]
                return [State(Phase.OTHER_VERSION, "B4.Prim.11", event.label)]
            case ((Phase.CHECKING_REPORT | Phase.SENDING_REPORT), Signal.MSG_STATUS_REPORT_COMPLETED):
                return [State(Phase.AWAITS_COMPLETION, "B4.AdjPrim.09")]
            case ((Phase.CHECKING_REPORT | Phase.SENDING_REPORT), _) if kind == SUBSYSTEM:
                return [State(Phase.SENDING_REPORT, "B4.AdjPrim.08")]
        return self._unprompted(state, event) if phase in _ACTIVE else []

    def _may_start(self, phase: Phase) -> bool:
        by_operator = phase in _WAITS_FOR_OPERATOR and not (self.strict or self.baseline3)
        return by_operator or phase in (Phase.UNKNOWN, Phase.OWES_CHECK, Phase.OTHER_VERSION)

    def _unprompted(self, state: State, event: WireEvent) -> Sequence[State]:
        """The timer's row, and the operator's."""
        if state.phase in _ESTABLISHING and event.value == "timeout":
            return [State(Phase.OWES_CHECK, self.row("timeout"), event.label)]
        if self._has_operator and event.value == "normal_close":
            return [_DISABLED._replace(cause=event.label)]
        if self._has_operator and event.kind == Signal.CD_RELEASE_PDI_FOR_MAINTENANCE:
            return [State(Phase.SUSPENDED, "B4.Prim.22", event.label)]
        return []

    def departure(self, state: State, event: WireEvent) -> Deviation:
        is_early = state.phase in _ESTABLISHING or state.phase in (Phase.OWES_CHECK, Phase.OWES_REQUEST)
        if event.kind == SUBSYSTEM and is_early:
            text = f"sent {event.label} before the PDI connection was ESTABLISHED: {state.situation}"
            return Deviation("ALL.02", text, firm=not self.adjacent)
        if state.phase in _ESTABLISHING and event.kind == Signal.CD_PDI_VERSION_CHECK and not self.baseline3:
            text = f"sent {event.label} again, without closing the last attempt with Cd_Close_PDI(timeout)"
            return Deviation(self.row("timeout"), text)
        if state.phase is Phase.ESTABLISHED and event.value == "timeout":
            return Deviation(self.row("timeout"), f"sent {event.label}, but the timer stops at ESTABLISHED")
        if state.phase in _ESTABLISHING and event.value == "normal_close":
            text = f"sent {event.label}, but with no operator it may give up only with Cd_Close_PDI(timeout)"
            return Deviation(self.row("timeout"), text)
        if state.phase is Phase.SUSPENDED and event.value in ERRORS:
            return Deviation(state.rule, f"sent {event.label}, but {state.situation}", self.strict)
        return super().departure(state, event)
