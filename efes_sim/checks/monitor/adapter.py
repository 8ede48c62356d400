"""Lets monitors judge the outside partners of a simulation."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.monitor.monitor import Monitor, ProtocolViolation
from efes_sim.checks.monitor.profile import DEFAULT_TOLERANCE, Configuration, EndProfile
from efes_sim.checks.violation import Violation
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import PdiEnd
from efes_sim.station.ends.status_report import StatusReport
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.simulation import Simulation

# The reasons with which an SCP ends because its user asked: the stub's, and RaSTA's.
_ASKED_FOR = ("normal", "user request")


def attach(
    simulation: Simulation,
    report: Callable[[Violation], object],
    *,
    strict: bool = False,
    tolerance: int = DEFAULT_TOLERANCE,
) -> None:
    """Put a monitor on each connection with a program under test. Call this before the simulation starts.

    Each violation is traced as a `finding`, and then reported.
    """
    monitored = {
        end.spec.id: _MonitoredEnd(
            end, profile_of(end.spec, end.side.partner, strict=strict, tolerance=tolerance), report
        )
        for end in simulation.ends()
        if end.partner_is_outside
    }

    def on_record(record: Record) -> None:
        if record.element in monitored:
            monitored[record.element].on_record(record)

    for name, end in monitored.items():
        simulation.connections[name].partner_may_need_reset = end.may_need_reset
    if monitored:
        simulation.trace.listen(on_record)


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
        partial(read_telegram, spec),
        spec.primary_side,
        adjacent=not spec.is_field_element,
        configuration=configuration,
        tmax=spec.timers["Con_tmax_PDI_Connection"],
        link_silence=spec.link.longest_silence,
        tolerance=tolerance,
        strict=strict,
        new_report=partial(StatusReport, spec),
    )


class _MonitoredEnd:
    """Feeds a monitor with what one simulated end sends and receives, and wakes it at its deadlines."""

    def __init__(self, end: PdiEnd, profile: EndProfile, report: Callable[[Violation], object]) -> None:
        self._report = report
        self._end = end
        self._agenda = end.context.agenda
        self._violations: list[ProtocolViolation] = []
        self._monitor = Monitor(profile, self._violations.append)
        self._timer = Timer(self._agenda, self._wake)
        self._css = end.pdi_machine.variables["Con_Checksum_Data"]
        # The trace has a received telegram only as our faults left it, which is not the partner's doing.
        end.telegrams_in.insert(self._receive)

    def may_need_reset(self) -> bool:
        return self._monitor.may_need_reset

    def on_record(self, record: Record) -> None:
        monitor, side = self._monitor, self._end.side
        if record.kind == "sent":
            if (css := self._end.pdi_machine.variables["Con_Checksum_Data"]) != self._css:
                monitor.css_updated(css)
            self._tell(monitor.telegram, side, bytes.fromhex(record.data["hex"]))
        elif record.kind == "scp" and record.data["event"] == "established":
            self._tell(monitor.scp_established)
        elif record.kind == "scp" and record.data["event"] == "terminated":
            by = side.partner if record.data["by_partner"] else side
            self._tell(monitor.scp_terminated, by if record.data["reason"] in _ASKED_FOR else None)

    def _receive(self, forward: Carry, data: bytes, path: Hashable) -> None:
        self._tell(self._monitor.telegram, self._end.side.partner, data)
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
            self._publish(self._violations.pop(0))

    def _publish(self, violation: ProtocolViolation) -> None:
        spec = self._end.spec
        lag = self._end.context.lag.annotation(self._agenda.now, spec.link.longest_silence)
        self._end.record("finding", {**violation.to_data(), **lag})
        expected = f"the connection of {spec.id} to follow {violation.requirement}"
        self._report(replace(violation, element=spec.id, expected=expected))
