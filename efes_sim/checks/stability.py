"""Judges whether a program under test makes its connections and keeps them. The rules are our own.

The monitor asks whether the standard allows what a program does. It allows a program to close a connection
at any time, or never to make one. This judge asks instead whether anything has given the program a cause.
"""

from collections.abc import Callable, Collection, Hashable
from typing import NamedTuple

from efes_protocol.signals import Signal
from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import ScpData, TelegramData
from efes_sim.base.trace.text import seconds
from efes_sim.checks.element_state import ESTABLISHED
from efes_sim.checks.monitor.adapter import ASKED_FOR, MonitoredEnd
from efes_sim.checks.monitor.monitor import ProtocolViolation
from efes_sim.checks.monitor.states import CLOSING_TELEGRAMS
from efes_sim.checks.provocations import NEVER, StationProvocations
from efes_sim.checks.recovery import cannot_recover, recovery_bound, time_to_connect
from efes_sim.checks.violation import Code
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.operator import COMMAND, RESET
from efes_sim.station.simulation import Simulation

FAILURES_IN_A_ROW = 3
_RULES = {Code.GROUNDLESS_CLOSE: "OWN.01", Code.KEEPS_FAILING: "OWN.02", Code.NOT_CONNECTED: "OWN.03"}
_EXPECTED = {
    Code.GROUNDLESS_CLOSE: "to stay up while nothing disturbs it",
    Code.KEEPS_FAILING: "to come up and stay up",
    Code.NOT_CONNECTED: "to be ESTABLISHED",
}


class _Ending(NamedTuple):
    """How a connection, or an attempt at one, has ended."""

    what: str
    """A clause such as "sent Cd_Close_PDI(timeout)". It is part of a `cause`, so it never changes."""
    by_program: bool
    may_be_timeout: bool = False
    telegram: TelegramData | None = None
    is_asked_for: bool = False
    """Whether the user of an SCP has ended it."""


class Stability:
    """The judge of stability for a whole station. Make it after the monitors, and `start` it with the run."""

    def __init__(
        self, simulation: Simulation, provocations: StationProvocations, monitored: Collection[MonitoredEnd]
    ) -> None:
        self.is_close_expected: Callable[[str], bool] = lambda element: False
        """Tells whether a scenario's waiting step asks for the end of that element's connection."""
        self.has_established_any = False
        self.provocations = provocations
        self._simulation = simulation
        self._judges = {each.end.spec.id: _ConnectionStability(self, each) for each in monitored}
        listeners = {name: judge.on_record for name, judge in self._judges.items()}
        simulation.trace.listen(provocations.route(listeners))

    def start(self) -> None:
        """Start the time that the program has to connect. In real time, that waits for its first frame."""
        if self._simulation.context.partner.in_lockstep:
            self._start_waiting()
            return
        pipelines = [end.scp.frames_in for end in self._simulation.link_ends()]

        def on_first_frame(forward: Carry, frame: bytes, path: Hashable) -> None:
            if pipelines:  # Frames that were under way still come here.
                while pipelines:
                    pipelines.pop().remove(on_first_frame)
                self._start_waiting()
            forward(frame, path)

        for pipeline in pipelines:
            pipeline.insert(on_first_frame, first=True)

    def finish(self) -> None:
        """Judge the connections that are down at the end of a run."""
        for judge in self._judges.values():
            judge.finish()

    def _start_waiting(self) -> None:
        for judge in self._judges.values():
            judge.start_waiting()


class _ConnectionStability:
    """Follows the attempts of one connection, as our own end sees them."""

    def __init__(self, station: Stability, monitored: MonitoredEnd) -> None:
        self._station = station
        self._monitored = monitored
        self._end = end = monitored.end
        self._spec = end.spec
        self._context = end.context
        self._agenda = end.context.agenda
        self._connection = monitored.connection
        self._provocations = station.provocations.of[end.spec.id]
        self._timer = Timer(self._agenda, self._judge_absence)
        # Of the present attempt.
        self._is_open = self._has_check = self._is_negotiating = self._has_program_spoken = False
        self._established_at: int | None = None
        self._was_ever_established = False
        self._down_since: int | None = None
        self._failures = 0
        self._failed_at = self._commanded_at = self._reset_at = NEVER
        # A step or an operator's line may have asked the program to stay away.
        self._may_stay_away = False

    def on_record(self, record: Record) -> None:
        if record.kind == "telegram":
            self._has_program_spoken |= record.data["direction"] != self._end.side.direction
            if "error" not in record.data:
                self._on_telegram(record.data)
        elif record.kind == "state" and (pdi := record.data["values"].get(self._end.names().pdi)):
            self._on_pdi_state(pdi)
        elif record.kind == "scp" and record.data["event"] == "established":
            self._is_open, self._has_check, self._is_negotiating = True, False, False
            self._has_program_spoken = False
        elif record.kind == "scp" and record.data["event"] == "terminated":
            self._on_ending(_scp_ending(record.data))
        elif record.kind == "operator":
            self._on_operator(record.data["action"])

    def _on_operator(self, action: str) -> None:
        if action == COMMAND:
            self._commanded_at = self._agenda.now
            self._may_stay_away |= not self._provocations.state.established
        elif action == RESET and self._connection.partner_may_need_reset():
            self._reset_at = self._agenda.now

    def _on_pdi_state(self, pdi: str) -> None:
        if pdi == ESTABLISHED:
            self._established_at, self._down_since = self._agenda.now, None
            self._was_ever_established, self._may_stay_away = True, False
            self._station.has_established_any = True
            self._timer.cancel()
        elif self._down_since is None and self._was_ever_established:
            self.start_waiting()

    def _on_telegram(self, data: TelegramData) -> None:
        name, fields = data["name"], data["fields"]
        by_program = data["direction"] != self._end.side.direction
        if name == Signal.CD_PDI_VERSION_CHECK:
            if self._has_check:
                self._on_ending(_Ending(f"sent {name} again", by_program, telegram=data))
            self._is_open = self._has_check = True
            self._is_negotiating = False
        elif name == Signal.MSG_PDI_VERSION_CHECK:
            self._is_negotiating = fields["result"] != "match" and len(self._spec.expected_versions) > 1
        elif name == Signal.MSG_PDI_NOT_AVAILABLE and not by_program:
            self._is_open, self._established_at = False, None
        elif name in CLOSING_TELEGRAMS:
            reason = fields.get("close_reason") or fields.get("reset_reason")
            what = f"sent {name}({reason})" if reason else f"sent {name}"
            self._on_ending(_Ending(what, by_program, reason == "timeout", data))

    def _on_ending(self, ending: _Ending) -> None:
        provocations, now = self._provocations, self._agenda.now
        was_open, self._is_open = self._is_open, False
        established_at, self._established_at = self._established_at, None
        if not was_open or self._is_negotiating or self._is_refusal(ending):
            return
        has_lasted = established_at is not None and now - established_at > provocations.aftermath
        if has_lasted or provocations.last_cause_at >= self._failed_at:
            self._failures = 0
        self._failed_at = now
        if now <= self._commanded_at + provocations.aftermath or self._is_expected():
            self._may_stay_away = True
        elif self._has_cause(ending, is_established=established_at is not None):
            return
        elif ending.telegram is None and (provoked := self._provoked_on_same_connection()):
            if established_at is not None and ending.is_asked_for and ending.by_program:
                self._report_shared_close(ending, provoked)
        else:
            # The monitor judges this instant first, and a step may begin in it.
            self._agenda.call_later(0, self._judge_ending, ending, provocations.state.established)

    def _is_refusal(self, ending: _Ending) -> bool:
        """A gRPC server can refuse a stream only once it is open. If it never stops that, OWN.03 tells."""
        link = self._spec.link
        is_server = link.is_grpc and link.grpc_listener is not self._end.side
        return is_server and ending.by_program and not self._has_program_spoken

    def _has_cause(self, ending: _Ending, *, is_established: bool) -> bool:
        provocations = self._provocations
        return (
            provocations.explain_an_end()
            or (not is_established and provocations.last_unready_at > provocations.attempt_at)
            or (
                ending.may_be_timeout
                and bool(self._context.lag.annotation(self._agenda.now, provocations.aftermath))
            )
            or self._may_be_booting
            or self._is_prevented_by_station()
        )

    def _provoked_on_same_connection(self) -> str | None:
        """Return an element that may have given the program a cause to end the shared SCP connection."""
        for other in self._connection.controller:
            name = other.spec.id
            has_cause = self._station.provocations.of[name].explain_an_end() or cannot_recover(other)
            if other is not self._connection and (has_cause or self._station.is_close_expected(name)):
                return name
        return None

    def _report_shared_close(self, ending: _Ending, provoked: str) -> None:
        """The standard leaves the SCP connection to its users (Eu.DK.539), so this is only a warning."""
        instead = (
            f"the {self._monitored.profile.name} {ending.what} while {self._spec.id} was ESTABLISHED. "
            f"Only {provoked}, which shares that connection, had given it a cause"
        )
        self._report(Code.GROUNDLESS_CLOSE, f"{ending.what} of several elements", instead, is_error=False)

    @property
    def _may_be_booting(self) -> bool:
        """Whether an element under test may still turn connections away. Its SCP may be up before it is."""
        if self._end.side is Side.ELEMENT or self._was_ever_established or self._down_since is None:
            return False
        boot_time: int = getattr(self._spec.settings, "boot_time", 0)
        return self._agenda.now <= self._down_since + boot_time + self._provocations.aftermath

    def _is_prevented_by_station(self) -> bool:
        spec, link = self._spec, self._spec.link
        # Real sockets do not take the link's delay.
        round_trip = 2 * link.delay if self._context.repeatable else 0
        is_slow = (
            round_trip + link.heartbeat >= link.timeout and not link.is_grpc
        ) or 3 * round_trip >= spec.timers["Con_tmax_PDI_Connection"]
        return is_slow or cannot_recover(self._connection)

    def _is_expected(self) -> bool:
        return self._station.is_close_expected(self._spec.id)

    def _judge_ending(self, ending: _Ending, was_established: bool) -> None:
        if self._is_expected():
            self._may_stay_away = True
            return
        # The monitor judges a second version check, since it also sees a close that a fault has withheld.
        is_accounted_for = (
            (ending.telegram is not None and ending.telegram["name"] == Signal.CD_PDI_VERSION_CHECK)
            or self._monitored.last_error_at == self._agenda.now
            or self._connection.partner_may_need_reset()
        )
        if was_established and ending.by_program and not is_accounted_for:
            self._report_close(ending)
        self._failures += 1
        if self._failures == FAILURES_IN_A_ROW and not self._spec.literal:
            self._report_failures(ending)

    def _report_close(self, ending: _Ending) -> None:
        name, profile = self._spec.id, self._monitored.profile
        instead = (
            f"the {profile.name} {ending.what} while ESTABLISHED, but we had given it no cause on {name}"
        )
        # Nobody operates a program in the middle of a conformance case.
        is_in_case = profile.strict and bool(self._station.provocations.elsewhere(name))
        is_error = self._context.partner.is_started or is_in_case
        self._report(Code.GROUNDLESS_CLOSE, ending.what, instead, is_error=is_error, telegram=ending.telegram)

    def _report_failures(self, ending: _Ending) -> None:
        who = f"the {self._monitored.profile.name}" if ending.by_program else "our end"
        instead = (
            f"the connection of {self._spec.id} failed {FAILURES_IN_A_ROW} times in a row, "
            f"with no cause of ours. The last time, {who} {ending.what}. "
            'If the program is meant to have another version or CSS, say so under "expects"'
        )
        self._report(Code.KEEPS_FAILING, ending.what, instead, is_error=True, telegram=ending.telegram)

    def start_waiting(self) -> None:
        self._down_since = self._agenda.now
        self._timer.start(recovery_bound(self._spec))

    def finish(self) -> None:
        """At the end of a run, one round of all timers is enough for a finding."""
        if self._timer.running and (waited := self._time_without_excuse()) >= time_to_connect(self._spec):
            # Only in lockstep is it sure that the program has had all that time.
            self._report_absence(waited, is_certain=self._context.partner.in_lockstep)

    def _judge_absence(self) -> None:
        waited, bound = self._time_without_excuse(), recovery_bound(self._spec)
        if waited < bound:
            self._timer.start(bound - waited)
        else:
            self._report_absence(waited, is_certain=True)

    def _time_without_excuse(self) -> int:
        """Return for how long the connection has been down, with nothing of ours in its way."""
        provocations, connection, now = self._provocations, self._connection, self._agenda.now
        if self._down_since is None or self._may_stay_away or self._spec.literal:
            return 0
        if provocations.state.is_tampered or connection.partner_may_need_reset() or connection.is_recovering:
            return 0
        if connection.partner_may_have_dropped_release() or self._is_prevented_by_station():
            return 0
        return now - max(
            self._down_since, self._reset_at, provocations.last_cause_at, provocations.last_unready_at
        )

    def _report_absence(self, waited: int, *, is_certain: bool) -> None:
        self._timer.cancel()
        name, who = self._spec.id, self._monitored.profile.name
        how = "not connected again" if self._was_ever_established else "never connected"
        instead = (
            f"{name} was {how}, although nothing of ours has been in the {who}'s way for {seconds(waited)}"
        )
        if due := self._connection.partner_due():
            instead += f": {due}"
        if not self._was_ever_established:
            instead += f". If it is not meant to know {name}, take that element out of the station"
        # A program may be meant to know only some elements. `recover` and `conform` demand them all.
        is_known = self._was_ever_established or not self._station.has_established_any
        is_error = is_certain and is_known and self._context.partner.is_started
        self._report(Code.NOT_CONNECTED, how, instead, is_error=is_error)

    def _report(
        self, code: Code, detail: str, instead: str, *, is_error: bool, telegram: TelegramData | None = None
    ) -> None:
        spec, rule = self._spec, _RULES[code]
        self._monitored.publish(
            ProtocolViolation(
                code,
                f"the connection of {spec.id} {_EXPECTED[code]} ({rule}, our own rule)",
                instead,
                cause=f"stability, Baseline {spec.baseline}: {code.value}, {detail}",
                requirement=rule,
                severity="error" if is_error else "warning",
                side=self._end.side.partner,
                baseline=spec.baseline,
                text=f"{instead[0].upper()}{instead[1:]}. This rule is our own.",
                telegram=telegram["name"] if telegram else None,
                data=bytes.fromhex(telegram["hex"]) if telegram else None,
            )
        )


def _scp_ending(data: ScpData) -> _Ending:
    reason = data["reason"]
    if reason in ASKED_FOR:
        # A Baseline 3 primary does this at its timeout.
        return _Ending("ended the SCP connection", data["by_partner"], may_be_timeout=True, is_asked_for=True)
    if data["by_partner"]:
        return _Ending(f"ended the SCP connection ({reason})", by_program=True, may_be_timeout=True)
    return _Ending(f"let the SCP connection fail ({reason})", by_program=True, may_be_timeout=True)
