"""Lets monitors judge the outside partners of a simulation."""

from collections.abc import Callable, Hashable
from functools import partial

from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.monitor.monitor import Monitor, ProtocolViolation
from efes_sim.checks.monitor.profile import DEFAULT_TOLERANCE, Configuration, EndProfile
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import PdiEnd
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.simulation import Simulation

# The reasons with which an SCP ends because its user asked: the stub's, and RaSTA's.
_ASKED_FOR = ("normal", "user request")


def attach(simulation: Simulation, *, strict: bool = False, tolerance: int = DEFAULT_TOLERANCE) -> None:
    """Trace each departure of an outside partner as a `finding`. Call this before the simulation starts."""
    watches = {
        end.spec.id: _Watch(end, profile_of(end.spec, end.side.partner, strict=strict, tolerance=tolerance))
        for end in simulation.ends()
        if end.partner_is_outside
    }

    def listen(record: Record) -> None:
        if record.kind in ("sent", "scp") and record.element in watches:
            watches[record.element].take(record)

    for name, watch in watches.items():
        simulation.connections[name].partner_may_need_reset = watch.may_need_reset
    if watches:
        simulation.trace.listen(listen)


def profile_of(
    spec: ElementSpec, side: Side, *, strict: bool = False, tolerance: int = DEFAULT_TOLERANCE
) -> EndProfile:
    """All that a station says about one end."""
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
    )


class _Watch:
    def __init__(self, end: PdiEnd, profile: EndProfile) -> None:
        self._end = end
        self._agenda = end.context.agenda
        self._findings: list[ProtocolViolation] = []
        self._monitor = Monitor(profile, self._findings.append)
        self._timer = Timer(self._agenda, self._wake)
        self._css = end.pdi_machine.variables["Con_Checksum_Data"]
        # The trace has a received telegram only as our faults left it, which is not the partner's doing.
        end.telegrams_in.insert(self._receive)

    def may_need_reset(self) -> bool:
        return self._monitor.may_need_reset

    def take(self, record: Record) -> None:
        monitor, data, side = self._monitor, record.data, self._end.side
        if record.kind == "sent":
            if (css := self._end.pdi_machine.variables["Con_Checksum_Data"]) != self._css:
                monitor.css_updated(css)
            self._tell(monitor.telegram, side, bytes.fromhex(data["hex"]))
        elif data["event"] == "established":
            self._tell(monitor.scp_established)
        elif data["event"] == "terminated":
            by = side.partner if data["by_partner"] else side
            self._tell(monitor.scp_terminated, by if data["reason"] in _ASKED_FOR else None)

    def _receive(self, forward: Carry, data: bytes, route: Hashable) -> None:
        self._tell(self._monitor.telegram, self._end.side.partner, data)
        forward(data, route)

    def _wake(self) -> None:
        self._tell(self._monitor.wake)

    def _tell(self, method: Callable[..., None], *arguments: object) -> None:
        """In this instant and in order, but after our own end has answered."""
        self._agenda.call_later(0, self._tell_now, method, arguments)

    def _tell_now(self, method: Callable[..., None], arguments: tuple[object, ...]) -> None:
        method(self._agenda.now, *arguments)
        self._timer.set(self._monitor.deadline)
        while self._findings:
            own_share = self._end.context.lag.annotation(
                self._agenda.now, self._end.spec.link.longest_silence
            )
            self._end.record("finding", self._findings.pop(0).to_data() | own_share)
