"""All that a PDI secondary may do."""

from collections.abc import Sequence

from efes_protocol.signals import Signal
from efes_sim.checks.monitor.role import Role
from efes_sim.checks.monitor.rows import SecondaryRows
from efes_sim.checks.monitor.states import (
    BAD,
    ERRORS,
    IMPROPER_VERSION,
    PROTOCOL_ERROR,
    SUBSYSTEM,
    Deviation,
    Phase,
    State,
    WireEvent,
)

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
    """The rules for the end that answers the version check and reports its status."""

    rows = SecondaryRows
    error_phase = Phase.OWES_RESET

    def connected(self) -> Sequence[State]:
        return [State(Phase.AWAITS_CHECK if self.baseline3 else Phase.IDLE, self.rule(SecondaryRows.CHECK))]

    def after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        following = self._after_receiving(state, event)
        if state.phase is Phase.AWAITS_CHECK and not (self.adjacent or self.strict):
            # An element that accepts the SCP connection before it is ready stays silent (E10).
            return [new if new is state else new._replace(is_error=False) for new in following]
        return following

    def _after_receiving(self, state: State, event: WireEvent) -> Sequence[State]:
        phase = state.phase
        match phase, event.kind:
            case ((Phase.IDLE | Phase.RELEASED | Phase.AWAITS_CHECK), Signal.CD_PDI_VERSION_CHECK):
                return [self._asked(event.fields["pdi_version"])]
            case Phase.IDLE, Signal.CD_RELEASE_PDI_FOR_MAINTENANCE if self.has_maintenance:
                return [state._replace(phase=Phase.RELEASED)]  # E21
            case Phase.AWAITS_REQUEST, Signal.CD_INITIALISATION_REQUEST:
                return [State(Phase.OWES_START, self.rule(SecondaryRows.START), event.label)]
            case Phase.RECEIVING_REPORT, Signal.MSG_STATUS_REPORT_COMPLETED:
                return [State(Phase.CHECKING_REPORT, "B4.AdjSec.08"), *self.may_miss_status(state, event)]
        if event.kind == BAD and event.cause == IMPROPER_VERSION and phase in (Phase.IDLE, Phase.RELEASED):
            # No row takes a content error here, but one takes any version that is not the end's own.
            return [state, self._asked(event.fields["pdi_version"])._replace(optional=True)]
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
        row = SecondaryRows.NO_MATCH if own and own.version != version else SecondaryRows.MATCH
        return State(
            Phase.OWES_ANSWER, self.rule(row), f"Cd_PDI_Version_Check for version {version}", version
        )

    def _closed(self, state: State, event: WireEvent) -> Sequence[State]:
        if rule := self.rule(SecondaryRows.CLOSE_RECEIVED[event.value]):
            return [State(Phase.IDLE, rule, event.label)]
        # This machine has no row for that close reason.
        return [state, *self.may_fail(state, PROTOCOL_ERROR)]

    def after_sending(self, state: State, event: WireEvent) -> Sequence[State]:
        phase, kind = state.phase, event.kind
        if kind == SUBSYSTEM:
            if phase in _REPORTING:
                return [State(Phase.SENDING_REPORT, self.rule(SecondaryRows.REPORT))]
            return [state] if phase in (Phase.ESTABLISHED, Phase.UNKNOWN) else []
        if following := self._next_step(state, event):
            return following
        return [state] if phase is Phase.UNKNOWN else []

    def _next_step(self, state: State, event: WireEvent) -> Sequence[State]:
        match state.phase, event.kind:
            case Phase.UNKNOWN, Signal.MSG_PDI_VERSION_CHECK:
                return [self._answered(event)]
            case Phase.OWES_ANSWER, Signal.MSG_PDI_VERSION_CHECK if not self._wrong_answer(state, event):
                return [self._answered(event)]
            case Phase.OWES_START, Signal.MSG_START_INITIALISATION:
                # An adjacent system may have nothing to report.
                phase = Phase.SENDING_REPORT if self.adjacent else Phase.STARTING_REPORT
                return [State(phase, self.rule(SecondaryRows.REPORT))]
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
            return State(Phase.AWAITS_REQUEST, self.rule(SecondaryRows.START))
        needs_reset_by = "Eu.Gen.3597" if self.baseline3 and self.adjacent else ""
        return State(
            Phase.VERSION_UNEQUAL,
            self.rule(SecondaryRows.NO_MATCH),
            event.label,
            needs_reset_by=needs_reset_by,
        )

    def _wrong_answer(self, state: State, event: WireEvent) -> str | None:
        """Return what is wrong with an answer to the version check, or None.

        A data update that we do not see can change the version and the CSS, so only strict mode compares them
        with the station's.
        """
        own, version, css = self.profile.configuration, event.fields["pdi_version"], event.fields["checksum"]
        if own and self.strict and version != own.version:
            return f"gave {version} as its version, but the station has {own.version}"
        if (event.value == "match") != (version == state.detail):
            return f"answered {event.value} to version {state.detail}, and gave {version} as its own"
        expected = self._expected_css(event)
        if self.strict and expected is not None and len(css) == len(expected) and css != expected:
            return f"gave the CSS {css}, but the station has {expected}"
        return None

    def doubt_about_css(self, event: WireEvent) -> Deviation | None:
        """Return a warning for an answer whose CSS has another length than the station's.

        The telegram allows any length (Eu.SCI-XX.PDI.91), so the station may be what is wrong.
        """
        expected = self._expected_css(event)
        if expected is None or len(css := event.fields["checksum"]) == len(expected):
            return None
        if css and self.profile.css_may_change:
            return None
        given = f"a CSS of {len(css) // 2} bytes ({css})" if css else "no CSS"
        text = f"gave {given}, but that of the station has {len(expected) // 2} bytes ({event.kind})"
        return Deviation(self.rule(SecondaryRows.MATCH), text, is_error=False)

    def _expected_css(self, event: WireEvent) -> str | None:
        """Return the station's CSS, if this telegram has to carry it."""
        own = self.profile.configuration
        if own is None or event.kind != Signal.MSG_PDI_VERSION_CHECK or event.value != "match":
            return None
        return own.css.hex() if own.css_used or not self.baseline3 else None

    def deviation(self, state: State, event: WireEvent) -> Deviation:
        match state.phase, event.kind:
            case Phase.OWES_ANSWER, Signal.MSG_PDI_VERSION_CHECK:
                return Deviation(state.rule, f"{self._wrong_answer(state, event)} ({event.kind})")
            case Phase.STARTING_REPORT, Signal.MSG_INITIALISATION_COMPLETED:
                return Deviation("ALL.01", f"sent {event.label} without reporting any status")
            case phase, kind if kind == SUBSYSTEM and phase in (Phase.AWAITS_REQUEST, Phase.OWES_START):
                text = f"sent {event.label} before Msg_Start_Initialisation, which opens the status report"
                return Deviation("ALL.01", text, is_error=not self.adjacent)
        deviation = super().deviation(state, event)
        # Whatever excuses a silence does not excuse a wrong telegram.
        is_wrong_step = state.phase is Phase.OWES_ANSWER and event.value not in ERRORS
        return deviation._replace(is_error=True) if is_wrong_step else deviation
