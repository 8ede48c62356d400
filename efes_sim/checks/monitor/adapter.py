"""Lets monitors judge the outside partners of a simulation."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.scp.grpc.stream import ORDERLY_ENDS
from efes_protocol.signals import Signal
from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.monitor.monitor import Monitor, ProtocolViolation
from efes_sim.checks.monitor.profile import DEFAULT_TOLERANCE, Configuration, EndProfile, ExactLimits
from efes_sim.checks.monitor.states import CLOSING_TELEGRAMS
from efes_sim.checks.provocations import StationProvocations
from efes_sim.checks.recovery import cannot_recover
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.config import ElementSpec
from efes_sim.station.config.partner_data import status_messages
from efes_sim.station.connection import Connection
from efes_sim.station.ends.status_report import StatusReport
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.operator import COMMAND, RESET
from efes_sim.station.simulation import Simulation

# The reasons with which an SCP ends because its user asked: the stub's, RaSTA's, and those of gRPC.
ASKED_FOR = ("normal", "user request", *ORDERLY_ENDS)
_BREAKING_OFF = (*CLOSING_TELEGRAMS, Signal.CD_PDI_VERSION_CHECK)
# In lockstep, a timer may be wrong by one of these.
_PARTS_OF_A_TIMER = 100


def attach(
    simulation: Simulation,
    provocations: StationProvocations,
    report: Callable[[Violation], object],
    *,
    strict: bool = False,
) -> list["MonitoredEnd"]:
    """Put a monitor on each connection with a program under test. Call this before the simulation starts.

    Each violation is traced as a `finding`, and then reported.
    """
    monitored = {
        name: MonitoredEnd(connection, simulation.station.reaction_time, provocations, report, strict=strict)
        for name, connection in simulation.connections.items()
    }
    simulation.trace.listen(provocations.route({name: end.on_record for name, end in monitored.items()}))
    return list(monitored.values())


def profile_of(
    spec: ElementSpec, side: Side, *, strict: bool = False, tolerance: int = DEFAULT_TOLERANCE
) -> EndProfile:
    """Return all that a station says about one end."""
    is_own = side is Side.ELEMENT
    configuration = Configuration(
        spec.settings.pdi_version if is_own else spec.expected_versions[0],
        spec.css if is_own else spec.expected_css,
        spec.settings.css_used,
    )
    return EndProfile(
        side,
        spec.codec,
        lambda sent_by, data: read_telegram(spec, sent_by, data, is_ours=sent_by is not side),
        spec.primary_side,
        adjacent=not spec.is_field_element,
        configuration=configuration,
        tmax=spec.timers["Con_tmax_PDI_Connection"],
        link_silence=spec.link.longest_silence,
        tolerance=tolerance,
        strict=strict,
        new_report=partial(StatusReport, spec),
        unused_messages=_unused_messages(spec),
    )


def _unused_messages(spec: ElementSpec) -> set[str]:
    unused = [spec.type_of(part).unused_messages(spec.settings) for part in spec.parts or [spec.id]]
    return {name for name in spec.codec.layouts if all(name in each for each in unused)}


def _reported_messages(spec: ElementSpec) -> set[str]:
    """Return the messages of a fixed length that each status report of the element holds."""
    layouts = [spec.codec.layouts[name] for _, name in status_messages(spec)]
    return {layout.name for layout in layouts if all(field.kind != "list" for field in layout.fields)}


class MonitoredEnd:
    """Feeds a monitor with what one simulated end sends and receives, and wakes it at its deadlines."""

    def __init__(
        self,
        connection: Connection,
        reaction_time: int,
        provocations: StationProvocations,
        report: Callable[[Violation], object],
        *,
        strict: bool,
    ) -> None:
        self.connection = connection
        (self.end,) = (end,) = connection.ends.values()
        self.profile = replace(
            profile_of(end.spec, end.side.partner, strict=strict),
            known_lengths=_reported_messages(end.spec) if strict and end.side is Side.ELEMENT else (),
            is_operator_known=lambda: end.context.partner.is_started,
            stated_reaction_time=reaction_time,
            exact_limits=self._exact_limits,
        )
        self.last_error_at: int | None = None
        self._report = report
        self._all_provocations = provocations
        self._provocations = provocations.of[end.spec.id]
        self._agenda = end.context.agenda
        self._violations: list[ProtocolViolation] = []
        self._monitor = Monitor(self.profile, self._violations.append)
        self._timer = Timer(self._agenda, self._wake)
        self._css = end.pdi_machine.variables["Con_Checksum_Data"]
        # The trace has a received telegram only as our faults left it, which is not the partner's doing.
        end.telegrams_in.insert(self._receive)
        connection.partner_may_need_reset = self._may_need_reset
        connection.partner_may_have_dropped_release = lambda: self._monitor.may_have_dropped_release
        connection.partner_due = self._due

    def _exact_limits(self, since: int) -> ExactLimits | None:
        partner, profile = self.end.context.partner, self.profile
        if not (partner.in_lockstep and self._provocations.is_link_clear(since)):
            return None
        round_trip = 2 * self.end.spec.link.delay
        # A program that polls may take one tick to read and one to answer. A limit is itself too late.
        return ExactLimits(
            reaction_time=profile.stated_reaction_time + round_trip + 2 * partner.cycle + 1,
            timer_tolerance=(profile.tmax or 0) // _PARTS_OF_A_TIMER + round_trip + partner.cycle,
        )

    def _may_need_reset(self) -> bool:
        monitor = self._monitor
        return monitor.may_need_reset or (monitor.may_be_impermissible and self._provocations.has_forged())

    def _due(self) -> str | None:
        end, provocations, is_primary = self.end, self._provocations, self.profile.is_primary
        if end.scp.connected and (due := self._monitor.due):
            return due
        is_ours_at_fault = (
            max(provocations.last_cause_at, provocations.last_unready_at) >= self._agenda.now
            or provocations.state.is_tampered
            or self._may_need_reset()
            or self._monitor.may_have_dropped_release
            or cannot_recover(self.connection)
        )
        if provocations.state.established or is_ours_at_fault:
            return None
        if not end.scp.connected:
            first = "Cd_PDI_Version_Check" if is_primary else "Msg_PDI_Version_Check"
            return f"it had to connect the SCP, and then to send {first}"
        if is_primary:
            return "it had to send Cd_PDI_Version_Check"
        return "it had to send Msg_PDI_Available" if end.pdi == "SUSPENDED" else None

    def on_record(self, record: Record) -> None:
        monitor, side = self._monitor, self.end.side
        if record.kind == "sent":
            if (css := self.end.pdi_machine.variables["Con_Checksum_Data"]) != self._css:
                monitor.css_updated(css)
            self._tell(monitor.telegram, side, bytes.fromhex(record.data["hex"]))
        elif record.kind == "scp" and record.data["event"] == "established":
            self._tell(monitor.scp_established)
        elif record.kind == "scp" and record.data["event"] == "terminated":
            by = side.partner if record.data["by_partner"] else side
            self._tell(monitor.scp_terminated, by if record.data["reason"] in ASKED_FOR else None)
        elif record.kind == "operator" and record.data["action"] == COMMAND:
            self._tell(monitor.operator_line)
        elif record.kind == "operator" and record.data["action"] == RESET and side is Side.ELEMENT:
            self._tell(monitor.operator_reset)

    def _receive(self, forward: Carry, data: bytes, path: Hashable) -> None:
        self._tell(self._monitor.telegram, self.end.side.partner, data)
        forward(data, path)

    def _wake(self) -> None:
        self._tell(self._monitor.wake)

    def _tell(self, method: Callable[..., None], *arguments: object) -> None:
        """Call the monitor in this instant and in order, but after the simulated end has answered."""
        self._agenda.call_later(0, self._tell_now, method, arguments)

    def _tell_now(self, method: Callable[..., None], arguments: tuple[object, ...]) -> None:
        method(self._agenda.now, *arguments)
        self._timer.set(self._monitor.deadline)
        while self._violations:
            violation = self._violations.pop(0)
            expected = f"the connection of {self.end.spec.id} to follow {shown_id(violation.requirement)}"
            self.publish(replace(violation, expected=expected))

    def publish(self, violation: ProtocolViolation) -> None:
        """Trace a violation on this connection as a `finding`, and report it."""
        spec, now = self.end.spec, self._agenda.now
        breaks_off = violation.code is not Code.PROTOCOL or violation.telegram in _BREAKING_OFF
        if breaks_off and (elsewhere := self._all_provocations.elsewhere(spec.id)):
            instead, text = f"{violation.instead}. {elsewhere}", f"{violation.text} {elsewhere}."
            violation = replace(violation, instead=instead, text=text)
        if violation.severity == "error":
            self.last_error_at = now
        lag = self.end.context.lag.annotation(now, spec.link.longest_silence)
        self.end.record("finding", {**violation.to_data(), **lag})
        self._report(replace(violation, element=spec.id))
