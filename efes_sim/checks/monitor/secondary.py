"""All that a PDI secondary may do."""

from collections.abc import Sequence

from efes_protocol.signals import Signal
from efes_sim.checks.monitor.role import Role
from efes_sim.checks.monitor.states import (
    ERRORS,
    PROTOCOL_ERROR,
    SUBSYSTEM,
    Deviation,
    Phase,
    State,
    WireEvent,
)

_ROWS = {
    "check": (3676, 3571, 8, 2),
    "match": (3670, 3561, 8, 2),
    "no_match": (3668, 3559, 9, 3),
    "start": (3674, 3568, 14, 5),
    "report": (3680, 3565, 15, 6),
    "established": (3699, 3582, 15, 8),
    "error": (3683, 3573, 25, 15),
    "error_established": (3702, 3584, 25, 15),
    "barred": (3712, 3594, 0, 0),
}
# The row for each close reason, for a field element and for an adjacent system. 0: there is none.
_CLOSE_ROWS = {
    "normal_close": (16, 0),
    "other_version_required": (17, 9),
    "checksum_mismatch": (0, 10),
    "timeout": (18, 11),
    **{error: (19 + index, 12 + index) for index, error in enumerate(ERRORS)},
}
_REPORTING = (Phase.STARTING_REPORT, Phase.SENDING_REPORT)
_ACTIVE = frozenset(
    {
        Phase.AWAITS_CHECK,
        Phase.AWAITS_REQUEST,
        Phase.VERSION_UNEQUAL,
        *_REPORTING,
        Phase.RECEIVING_REPORT,
        Phase.CHECKING_REPORT,
        Phase.ESTABLISHED,
    }
)
_MAY_WITHDRAW = _ACTIVE | {Phase.OWES_ANSWER, Phase.OWES_START, Phase.UNKNOWN}


class SecondaryRole(Role):
    rows = _ROWS
    machine = "Sec"
    error_phase = Phase.OWES_RESET

    def connected(self) -> Sequence[State]:
        return [State(Phase.AWAITS_CHECK if self.baseline3 else Phase.IDLE, self.row("check"))]

    def after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        following = self._after_receiving(state, event)
        if state.phase is Phase.AWAITS_CHECK and not (self.adjacent or self.strict):
            # An element that accepts the SCP connection before it is ready stays silent (E10).
            return [each if each is state else each._replace(firm=False) for each in following]
        return following

    def _after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        phase = state.phase
        match phase, event.kind:
            case ((Phase.IDLE | Phase.RELEASED | Phase.AWAITS_CHECK), Signal.CD_PDI_VERSION_CHECK):
                return [self._asked(event.fields["pdi_version"])]
            case Phase.IDLE, Signal.CD_RELEASE_PDI_FOR_MAINTENANCE if self.has_maintenance:
                return [state._replace(phase=Phase.RELEASED)]  # E21
            case Phase.AWAITS_REQUEST, Signal.CD_INITIALISATION_REQUEST:
                return [State(Phase.OWES_START, self.row("start"), event.label)]
            case Phase.RECEIVING_REPORT, Signal.MSG_STATUS_REPORT_COMPLETED:
                return [State(Phase.CHECKING_REPORT, "B4.AdjSec.08"), *self.may_miss_status(state)]
        if phase not in _ACTIVE or (self.baseline3 and phase is Phase.VERSION_UNEQUAL):
            return [state]
        if event.kind == Signal.CD_CLOSE_PDI:
            return self._closed(state, event)
        if event.kind == Signal.CD_RELEASE_PDI_FOR_MAINTENANCE and self.has_maintenance:
            return [State(Phase.SUSPENDED, "B4.Sec.22", event.label)]
        takes_subsystem = phase in (Phase.RECEIVING_REPORT, Phase.ESTABLISHED)
        return self.unexpected(state, event, takes_subsystem=takes_subsystem)

    def _asked(self, version: int) -> State:
        own = self.profile.configuration
        row = "no_match" if own and own.version != version else "match"
        return State(Phase.OWES_ANSWER, self.row(row), f"Cd_PDI_Version_Check for version {version}", version)

    def _closed(self, state: State, event: WireEvent) -> Sequence[State]:
        number = _CLOSE_ROWS[event.value][self.adjacent]
        closed = State(Phase.IDLE, f"B4.{'Adj' * self.adjacent}Sec.{number:02}", event.label)
        return [closed] if number else [state, *self.may_fail(state, PROTOCOL_ERROR)]

    def after_sending(self, state: State, event: WireEvent) -> Sequence[State]:
        phase, kind = state.phase, event.kind
        if kind == SUBSYSTEM:
            if phase in _REPORTING:
                return [State(Phase.SENDING_REPORT, self.row("report"))]
            return [state] * (phase in (Phase.ESTABLISHED, Phase.UNKNOWN))
        return self._next_step(state, event) or [state] * (phase is Phase.UNKNOWN)

    def _next_step(self, state: State, event: WireEvent) -> Sequence[State]:
        match state.phase, event.kind:
            case Phase.UNKNOWN, Signal.MSG_PDI_VERSION_CHECK:
                return [self._answered(event)]
            case Phase.OWES_ANSWER, Signal.MSG_PDI_VERSION_CHECK if not self._wrong_answer(state, event):
                return [self._answered(event)]
            case Phase.OWES_START, Signal.MSG_START_INITIALISATION:
                # An adjacent system may have nothing to report.
                phase = Phase.SENDING_REPORT if self.adjacent else Phase.STARTING_REPORT
                return [State(phase, self.row("report"))]
            case Phase.SENDING_REPORT, Signal.MSG_STATUS_REPORT_COMPLETED if self.both_report:
                return [State(Phase.RECEIVING_REPORT, "B4.AdjSec.07")]
            case Phase.SENDING_REPORT, Signal.MSG_INITIALISATION_COMPLETED if not self.both_report:
                return [self.established]
            case ((Phase.CHECKING_REPORT | Phase.UNKNOWN), Signal.MSG_INITIALISATION_COMPLETED):
                return [self.established]
            case Phase.OWES_RESET, Signal.MSG_RESET_PDI if event.value == state.detail:
                return [State(Phase.IDLE, state.rule, event.label)]
            case phase, Signal.MSG_PDI_NOT_AVAILABLE if self.has_maintenance and phase in _MAY_WITHDRAW:
                return [State(Phase.SUSPENDED, "B4.Sec.12", event.label)]
            case ((Phase.SUSPENDED | Phase.RELEASED), Signal.MSG_PDI_AVAILABLE):
                return [State(Phase.IDLE, "B4.Sec.12", event.label)]
        return []

    def _answered(self, event: WireEvent) -> State:
        if event.value == "match":
            return State(Phase.AWAITS_REQUEST, self.row("start"))
        barred_by = "Eu.Gen.3597" * (self.baseline3 and self.adjacent)
        return State(Phase.VERSION_UNEQUAL, self.row("no_match"), event.label, barred_by=barred_by)

    def _wrong_answer(self, state: State, event: WireEvent) -> str | None:
        """Version and CSS can change with an unseen data update, so only strict mode holds it to them."""
        own, version, css = self.profile.configuration, event.fields["pdi_version"], event.fields["checksum"]
        if own and self.strict and version != own.version:
            return f"gave {version} as its version, but the station has {own.version}"
        if (event.value == "match") != (version == state.detail):
            return f"answered {event.value} to version {state.detail}, and gave {version} as its own"
        if event.value != "match" or own is None:
            return None
        expected = own.css.hex() if own.css_used or not self.baseline3 else ""
        if expected and (css != expected if self.strict else not css):
            return f"gave {f'the CSS {css}' if css else 'no CSS'}, but the station has {expected}"
        return None

    def departure(self, state: State, event: WireEvent) -> Deviation:
        match state.phase, event.kind:
            case Phase.OWES_ANSWER, Signal.MSG_PDI_VERSION_CHECK:
                return Deviation(state.rule, f"{self._wrong_answer(state, event)} ({event.kind})")
            case Phase.STARTING_REPORT, Signal.MSG_INITIALISATION_COMPLETED:
                return Deviation("ALL.01", f"sent {event.label} without reporting any status")
            case phase, kind if kind == SUBSYSTEM and phase in (Phase.AWAITS_REQUEST, Phase.OWES_START):
                text = f"sent {event.label} before Msg_Start_Initialisation, which opens the status report"
                return Deviation("ALL.01", text, firm=not self.adjacent)
        departure = super().departure(state, event)
        # Whatever excuses a silence does not excuse a wrong telegram.
        is_wrong_step = state.phase is Phase.OWES_ANSWER and event.value not in ERRORS
        return departure._replace(firm=True) if is_wrong_step else departure
