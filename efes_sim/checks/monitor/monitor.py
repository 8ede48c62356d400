"""Follows one end of one connection. It owns no socket and no clock: every call is told the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.signals import Signal
from efes_protocol.telegrams import Telegram, TelegramError
from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.base.trace.data import FindingData
from efes_sim.checks.monitor.early_command import EarlyCommand
from efes_sim.checks.monitor.primary import PrimaryRole
from efes_sim.checks.monitor.profile import EndProfile, ExactLimits
from efes_sim.checks.monitor.rows import PrimaryRows
from efes_sim.checks.monitor.secondary import SecondaryRole
from efes_sim.checks.monitor.severe_errors import SevereErrors
from efes_sim.checks.monitor.states import (
    BAD,
    FORMAL_ERROR,
    IMPROPER_VERSION,
    OWING,
    SUBSYSTEM,
    UNKNOWN,
    UNUSED_MESSAGE,
    Deviation,
    Phase,
    State,
    WireEvent,
    event_of,
)
from efes_sim.checks.monitor.tracker import Tracker
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.ends.status_report import StatusReport, listed

# One silent connection may be a link that died; so many in a row, each of them set up, are not.
_SILENT_CONNECTIONS = 3
_ENDS_OF_A_REPORT = (Signal.MSG_INITIALISATION_COMPLETED, Signal.MSG_STATUS_REPORT_COMPLETED)


@dataclass(frozen=True, kw_only=True)
class ProtocolViolation(Violation):
    """A deviation from the standard, seen on the wire.

    It is a warning if it rests only on a project-defined ruling, or on an inferred rule.
    """

    side: Side
    """The end that deviated."""
    requirement: str
    baseline: int
    text: str
    telegram: str | None = None
    """The name of the telegram that deviated. None if it has none, or if a telegram is missing."""
    data: bytes | None = None

    def to_data(self) -> FindingData:
        """Return the data of its trace record."""
        data: FindingData = {
            "side": self.side.value,
            "severity": self.severity,
            "requirement": self.requirement,
            "baseline": self.baseline,
            "text": self.text,
            "telegram": self.telegram,
            "hex": None if self.data is None else self.data.hex(),
        }
        if self.official_id:
            data["official_id"] = self.official_id
        if self.code is not Code.PROTOCOL:
            data["code"] = self.code.value
        return data


class Monitor:
    """Judges one end of one connection by what passes on the wire, and reports each deviation.

    Its caller drives it with the telegrams of both ends, with the start and end of each SCP connection, and
    with `wake` when the `deadline` has come. The role says what the end may do, and the tracker follows which
    states it may be in; tracker.py explains how. Until the monitor is told of the SCP, it takes the
    connection to be up and in an unknown state.
    """

    def __init__(self, profile: EndProfile, report: Callable[[ProtocolViolation], object]) -> None:
        self.profile = profile
        self._report = report
        self._role = PrimaryRole(profile) if profile.is_primary else SecondaryRole(profile)
        self._tracker = Tracker(self._role)
        self._tracker.restart([UNKNOWN], 0)
        self._early_command = EarlyCommand(profile.baseline)
        self._other_report = profile.new_report(profile.side.partner) if profile.new_report else None
        # From the judged end's Msg_Start_Initialisation on, while its report is under way.
        self._own_report: StatusReport | None = None
        self._connected = True
        self._has_begun = False
        self._severe_errors = SevereErrors(self._role, self._tracker)
        self._earliest_timer_start = 0
        # Until then, the end may be doing what a free line of its operator has asked for.
        self._obeys_until = 0
        self._silent_connections = 0
        self._reported_rules: set[str] = set()

    @property
    def deadline(self) -> int | None:
        """When `wake` is due next. Waking earlier is harmless."""
        return self._tracker.deadline if self._connected else None

    @property
    def may_need_reset(self) -> bool:
        """Whether we have given the end ground to be IMPERMISSIBLE, which only its operator can undo."""
        return self._severe_errors.is_provoked

    @property
    def may_be_impermissible(self) -> bool:
        """Whether the end may be IMPERMISSIBLE, even if only over a telegram in which we see no fault."""
        return self._severe_errors.is_possible

    @property
    def may_have_dropped_release(self) -> bool:
        """Whether a release may have come when no row took it. Only our repair E21 answers such a one."""
        return self._connected and any(state.phase is Phase.RELEASED for state, _ in self._tracker.hypotheses)

    @property
    def due(self) -> str | None:
        """What the end has to do next, as a clause such as "it had to send ...". None if nothing."""
        if not (self._has_begun and self._connected):
            return None
        state = self._tracker.likeliest.state
        if state.phase in OWING:
            return state.situation
        if state.phase in self._role.timed and self.profile.tmax is not None:
            return f"{state.situation}, or {self._duty_at_timeout} once Con_tmax_PDI_Connection had passed"
        return None

    def wake(self, now: int) -> None:
        """Report what has become overdue by now."""
        if self._connected and not self._tracker.expire(now):
            self._report_deviation(now, self._overdue(now))
            self._lose_track(now)

    def operator_reset(self, now: int) -> None:
        """Note that the end's operator has asked it to leave IMPERMISSIBLE."""
        self.wake(now)
        self._severe_errors.operator_reset(now, is_certain=True)

    def operator_line(self, now: int) -> None:
        """Note a line of the operator that we cannot read. It may ask for a reset, or for a close."""
        self.wake(now)
        self._severe_errors.operator_reset(now, is_certain=False)
        self._obeys_until = self.profile.reacts_by(now)

    def css_updated(self, css: bytes) -> None:
        """Note that the secondary has a new CSS, which the primary may or may not have been given too."""
        if isinstance(self._role, PrimaryRole):
            self._role.updated_css = css

    def scp_established(self, now: int) -> None:
        if self._connected and self._tracker.likeliest.state is not UNKNOWN:
            self.scp_terminated(now)  # A capture may lack the end of the last connection.
        self._connected = self._has_begun = True
        self._severe_errors.connection_began()
        self._early_command.connection_began()
        self._own_report = None
        self._reported_rules.clear()
        self._tracker.restart(self._severe_errors.next_states, now)

    def scp_terminated(self, now: int, by: Side | None = None) -> None:
        """Note the end of the SCP connection. `by` is the side that asked for it; None if it was lost."""
        if not self._connected:
            return
        self.wake(now)
        self._count_silence(now, by)
        profile = self.profile
        is_unattended = profile.strict or (self._exact_timer and now >= self._obeys_until)
        if by is profile.side and profile.baseline == 3 and is_unattended:
            self._judge_ending(now)
        self._severe_errors.connection_ended(now, by_itself=by is profile.side)
        self._connected = False

    def telegram(self, now: int, sent_by: Side, data: bytes) -> None:
        """Judge a telegram of the judged end, or note one that is on its way to that end."""
        if not self._connected:
            return
        if not self._has_begun:
            self._has_begun = True
            self._tracker.miss_telegrams(now)
        self.wake(now)
        profile = self.profile
        reading = profile.read(sent_by, data)
        event = self._with_report(event_of(profile.codec, reading), reading, sent_by)
        if profile.strict and not profile.is_primary and (obeyed := self._early_command.on_telegram(reading)):
            self._report_deviation(now, obeyed, data)
        if sent_by is not profile.side:
            if isinstance(reading, TelegramError) and reading.cause == "length":
                event = event._replace(is_error=event.is_error or reading.name in profile.known_lengths)
            is_improper = isinstance(reading, TelegramError) and reading.cause == "value"
            if is_improper and reading.name in profile.unused_messages:
                event = event._replace(cause=UNUSED_MESSAGE)
            if is_improper and reading.name == Signal.CD_PDI_VERSION_CHECK:
                event = event._replace(cause=IMPROPER_VERSION, fields={"pdi_version": data[-1]})
            self._severe_errors.telegram_offered(event)
            self._tracker.offer(event, now)
            return
        if incomplete := self._follow_own_report(event, reading):
            self._report_deviation(now, incomplete, data)
        if isinstance(self._role, SecondaryRole) and (doubt := self._role.doubt_about_css(event)):
            self._report_deviation(now, doubt, data)
        if event.kind == BAD:
            self._judge_bad(now, event, data)
        else:
            self._judge(now, event, data)

    def _follow_own_report(self, event: WireEvent, reading: Telegram | TelegramError) -> Deviation | None:
        """Return the deviation of a secondary that ends its status report too early."""
        profile, report = self.profile, self._own_report
        if report and event.kind == SUBSYSTEM and isinstance(reading, Telegram):
            report.add(reading)
            return None
        begins = event.kind == Signal.MSG_START_INITIALISATION and not profile.is_primary
        self._own_report = profile.new_report(profile.side) if begins and profile.new_report else None
        # The role names a field element's report that holds nothing at all.
        is_judged = report and event.kind in _ENDS_OF_A_REPORT and (profile.adjacent or not report.is_empty)
        if not (report and is_judged and (missing := report.missing())):
            return None
        text = f"sent {event.label}, but its status report lacks {listed(missing)}"
        return Deviation("E32", text, profile.strict)

    def _with_report(self, event: WireEvent, reading: Telegram | TelegramError, sent_by: Side) -> WireEvent:
        """Follow the other end's status report, which begins and ends with a generic telegram."""
        report = self._other_report
        if report is None or isinstance(reading, TelegramError):
            return event
        if event.kind != SUBSYSTEM:
            if event.kind in _ENDS_OF_A_REPORT:
                event = event._replace(follows_whole_report=not report.missing())
            report.clear()
        elif sent_by is not self.profile.side:
            report.add(reading)
        return event

    def _judge(self, now: int, event: WireEvent, data: bytes) -> None:
        tracker, role = self._tracker, self._role
        early = self._too_early(now) if event.value == "timeout" else None
        owed_since = now
        if event.kind == Signal.CD_PDI_VERSION_CHECK:
            owed_since = self._check_owed_since(now)
            self._severe_errors.before_version_check(now)
        if not tracker.advance(lambda state: role.after_sending(state, event), now):
            state = tracker.likeliest.state
            deviation = role.deviation(state, event)
            if deviation.rule == "ALL.02":  # A command moves no machine, so the track is not lost.
                self._report_once(now, deviation, data)
                return
            self._report_deviation(now, deviation, data)
            self._lose_track(now)
        elif early:
            self._report_deviation(now, early, data)
        if event.kind == Signal.CD_PDI_VERSION_CHECK:
            tracker.timer_started, self._earliest_timer_start = now, owed_since
            self._reported_rules.clear()

    def _check_owed_since(self, now: int) -> int:
        """Return when a primary that sends its version check now may have started its timer."""
        owed = [
            since for (state, _), since in self._tracker.hypotheses.items() if state.phase is Phase.OWES_CHECK
        ]
        return min((since for since in owed if self.profile.reacts_by(since) > now), default=now)

    def _lose_track(self, now: int) -> None:
        self._severe_errors.before_track_is_lost()
        self._tracker.lose_track(now)

    def _judge_bad(self, now: int, event: WireEvent, data: bytes) -> None:
        rule = "Eu.Gen.3728" if event.value == FORMAL_ERROR else "Eu.Gen.3729"
        self._report_once(now, Deviation(rule, f"sent {event.label}", event.is_error), data)
        codec = self.profile.codec
        name = codec.name_of(data)
        stand_in = WireEvent(SUBSYSTEM, event.label)
        if name is None or codec.layouts[name].generic:
            self._lose_track(now)  # We cannot tell which step it was meant to be.
        else:
            self._tracker.advance(lambda state: self._role.after_sending(state, stand_in), now)

    def _too_early(self, now: int) -> Deviation | None:
        """Return the deviation of a primary that gives up now, if its timer cannot have expired yet."""
        profile, elapsed = self.profile, now - self._timer_started
        # A link that held the version check back makes the timer look short.
        margin = profile.tolerance if profile.strict else profile.reaction_time
        if exact := self._exact_timer:
            margin = exact.timer_tolerance + self._timer_started - self._earliest_timer_start
        is_known = not any(hypothesis.state is UNKNOWN for hypothesis in self._tracker.hypotheses)
        if profile.tmax is None or not is_known or elapsed >= profile.tmax - margin:
            return None
        text = f"gave up {_seconds(elapsed)} after Cd_PDI_Version_Check, but {self._timer_text}"
        return Deviation(self._role.rule(PrimaryRows.TIMEOUT), text)

    @property
    def _timer_started(self) -> int:
        return self._tracker.timer_started or 0

    @property
    def _exact_timer(self) -> ExactLimits | None:
        return self.profile.exact_limits(self._earliest_timer_start)

    def _judge_ending(self, now: int) -> None:
        """Judge a Baseline 3 end that ends the SCP connection. With no operator, that needs a cause."""
        tracker, timed = self._tracker, self._role.timed
        early = self._too_early(now) if timed else None

        def ending(state: State) -> Sequence[State]:
            has_cause = state.phase is Phase.OWES_END or (state.phase in timed and not early)
            return [state] if has_cause else []

        if not tracker.advance(ending, now):
            state = tracker.likeliest.state
            if state.phase is Phase.OWES_REQUEST:
                self._report_deviation(
                    now, Deviation(state.rule, f"ended the SCP connection, but {state.situation}")
                )
            elif early and state.phase in timed:
                self._report_deviation(now, early)

    def _count_silence(self, now: int, by: Side | None) -> None:
        """Report an end that stays silent in one connection after another.

        A short Con_tmax_PDI_Connection ends each connection before a missing answer is overdue, so no
        deadline would catch it.
        """
        tracker = self._tracker
        hypothesis = tracker.likeliest
        is_silent = (
            by is self.profile.primary_side
            and hypothesis.state.phase in OWING
            and now - tracker.hypotheses[hypothesis] > self.profile.tolerance
            and tracker.deadline is not None
        )
        self._silent_connections = self._silent_connections + 1 if is_silent else 0
        if self._silent_connections == _SILENT_CONNECTIONS:
            state = hypothesis.state
            text = f"stayed silent in {_SILENT_CONNECTIONS} connections in a row, but {state.situation}"
            self._report_deviation(now, Deviation(state.rule, text, state.is_error))

    def _overdue(self, now: int) -> Deviation:
        tracker = self._tracker
        hypothesis = tracker.likeliest
        state = hypothesis.state
        if state.phase in OWING:
            text = f"let {_seconds(now - tracker.hypotheses[hypothesis])} pass, but {state.situation}"
            return Deviation(state.rule, text, state.is_error)
        elapsed = _seconds(now - self._timer_started)
        waited = f"still waited {elapsed} after Cd_PDI_Version_Check"
        text = f"{waited}, but {self._timer_text}: then it had to {self._duty_at_timeout}"
        return Deviation(self._role.rule(PrimaryRows.TIMEOUT), text)

    @property
    def _duty_at_timeout(self) -> str:
        return "end the SCP connection" if self.profile.baseline == 3 else "send Cd_Close_PDI(timeout)"

    @property
    def _timer_text(self) -> str:
        return f"Con_tmax_PDI_Connection is {_seconds(self.profile.tmax or 0)}"

    def _report_once(self, now: int, deviation: Deviation, data: bytes) -> None:
        if deviation.rule not in self._reported_rules:
            self._reported_rules.add(deviation.rule)
            self._report_deviation(now, deviation, data)

    def _report_deviation(self, now: int, deviation: Deviation, data: bytes | None = None) -> None:
        profile = self.profile
        who = profile.name
        self._report(
            ProtocolViolation(
                Code.PROTOCOL,
                f"the connection to follow {shown_id(deviation.rule)}",
                f"the {who} {deviation.text}",
                cause=f"monitor, Baseline {profile.baseline}: {deviation.rule}",
                requirement=deviation.rule,
                severity="error" if deviation.is_error else "warning",
                time=now,
                side=profile.side,
                baseline=profile.baseline,
                text=f"The {who} {deviation.text}.",
                telegram=None if data is None else profile.codec.name_of(data),
                data=data,
            )
        )


def _seconds(duration: int) -> str:
    return f"{round(duration / SECOND, 3):g} s"
