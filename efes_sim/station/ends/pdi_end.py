"""One end of a PDI connection: telegrams in, telegrams out, and the classes of error.

Theory of operation
-------------------
An end has a PDI machine, which is a table from the standard, and sits on an SCP:

    scp_received -> telegrams_in -> post -> _receive --- generic telegram ----> the PDI machine
                                                     +-- subsystem telegram --> subsystem_telegram
                                                     +-- bad telegram --------> raise_error

    the PDI machine or a subclass -> send -> telegrams_out -> _hand_to_scp -> the SCP

Generic telegrams are those of the PDI itself, such as Cd_PDI_Version_Check. Each is a signal of the machine.
If no row takes it, it is discarded and counts as a protocol error (E7). Subsystem telegrams, such as
Cd_Move_Point, never reach the machine. A subclass decides what they mean in the present state. A telegram
that cannot be read raises a formal or a content error in the machine.

The machine answers with signals. One that has the name of a telegram is sent, two control the SCP, and the
rest go to the subclass, which wires them to the EST or to a status report.

Faults sit in the two pipelines. So the trace shows an outgoing telegram as the faults have left it (`sent`),
and an incoming one as the receiver has read it (`telegram`).
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, cast

from efes_protocol.signals import Signal
from efes_protocol.statechart import Chart
from efes_protocol.telegrams import Telegram, TelegramError
from efes_sim.base.actions import Action, ValueType, actions_of
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.ends.status_report import listed
from efes_sim.station.ends.telegram_check import describe, read_telegram
from efes_sim.station.links.factory import make_scp_end
from efes_sim.station.links.pipeline import Pipeline
from efes_sim.station.node import HostedMachine, Node, Parameters

ESTABLISHED = "ESTABLISHED"

_ERROR_SIGNALS = {"formal": Signal.FORMAL_TELEGRAM_ERROR, "content": Signal.CONTENT_TELEGRAM_ERROR}


class Names(NamedTuple):
    """The variables under which a scenario knows one end's D50, D60 and SCP connection."""

    pdi: str
    close_reason: str
    scp: str


PRIMARY_NAMES = Names("primary", "primary_close_reason", "primary_scp")
SECONDARY_NAMES = Names("pdi", "close_reason", "scp")


class PdiEnd(Node, ABC):
    """The base of the field element, of the built-in interlocking's end, and of an adjacent system's ends."""

    is_primary: ClassVar[bool]

    def __init__(self, spec: ElementSpec, context: Context) -> None:
        super().__init__(spec, context)
        self.side = spec.primary_side if self.is_primary else spec.primary_side.partner
        self.partner_is_outside = False
        self._is_order_proven = False
        self.telegrams_out = Pipeline(self._hand_to_scp)
        self.telegrams_in = Pipeline(lambda data, _: self.post(self._receive, data))
        self.scp = make_scp_end(spec, self.side, context, self)
        self.controller: Sequence[Self] = cast("tuple[Self]", (self,))
        """All ends on this side that share the SCP connection, this one among them."""
        self.pdi = ""
        self.pdi_machine = HostedMachine(
            self,
            self.names().pdi,
            self.pdi_chart(spec),
            {**self._pdi_configuration(), **spec.timers},
            names={"d50": self.names().pdi, "d60": self.names().close_reason},
            on_signal=self._pdi_emitted,
            on_step=self._pdi_stepped,
        )

    def share_scp(self, ends: Sequence[Self]) -> None:
        """Before the start: put all these ends on the SCP connection of this one, which is their first."""
        self.scp.share([(end.spec, end) for end in ends])
        for end in ends:
            end.scp, end.controller = self.scp, ends

    @property
    def has_waiting_input(self) -> bool:
        """Whether its task, or that of an end on the same SCP connection, has something to do."""
        if self.scp.addresses is None:
            return self.inbox.waiting > 0
        return any(end.inbox.waiting for end in self.controller)

    def _pdi_configuration(self) -> dict[str, Any]:
        spec, is_own = self.spec, self.side is Side.ELEMENT
        return {
            "Con_PDI_Version": spec.settings.pdi_version if is_own else spec.expected_versions[0],
            "Con_Checksum_Data": spec.css if is_own else spec.expected_css,
            "Con_Checksum_Data_Used": spec.settings.css_used,
        }

    @classmethod
    def names(cls) -> Names:
        return PRIMARY_NAMES if cls.is_primary else SECONDARY_NAMES

    @classmethod
    @abstractmethod
    def pdi_chart(cls, spec: ElementSpec) -> Chart: ...

    @classmethod
    def charts(cls, spec: ElementSpec) -> list[Chart]:
        """Return the tables whose rows only this end can take."""
        return [cls.pdi_chart(spec)]

    @classmethod
    def variables(cls, spec: ElementSpec, name: str) -> dict[str, ValueType]:
        """Return what this end publishes under the id of the element, or of one of its parts."""
        if name != spec.id:
            return {}
        chart = cls.pdi_chart(spec)
        variables = {cls.names().pdi: chart.values("d50"), cls.names().scp: ("connected", "disconnected")}
        if reasons := chart.values("d60"):
            variables[cls.names().close_reason] = reasons
        return variables

    @classmethod
    def actions(cls, spec: ElementSpec, name: str) -> Mapping[str, Action]:
        return actions_of(cls) if name == spec.id else {}

    def act(self, name: str, action: str, arguments: Mapping[str, Any]) -> None:
        """Carry out one of `actions`, on the element or on one of its parts."""
        side, given = self.side.value, dict(arguments)
        if name == self.spec.id:
            self.record("action", {"side": side, "action": action, "arguments": given})
        else:
            self.record("action", {"side": side, "part": name, "action": action, "arguments": given})
        method = getattr(self._actor(name, action), action)
        if action in ("freeze", "thaw"):  # A frozen node's queue would never get to them.
            self.inbox.submit(method)
        else:
            self.post(lambda: method(**arguments))

    def reached_by(self, action: str) -> Sequence[Self]:
        """Return the ends on which a tester's action takes effect, if it is given to this one."""
        return (self,)

    def _actor(self, name: str, action: str) -> object:
        return self

    def start(self) -> None:
        self.publish({self.names().scp: "disconnected"})
        self.post(self.pdi_machine.start)

    def stop(self) -> None:
        """Say goodbye to the partner, because the simulator ends."""
        self.scp.set_enabled(False)
        self.scp.close()

    def fall_silent(self) -> None:
        self.scp.muted = True

    def go_down(self) -> None:
        """Stop as a process does that dies: the partner is told nothing."""
        self.scp.muted = True
        self.scp.close()

    def come_up(self) -> None:
        self.scp.close()
        self.scp.muted = False
        self.start()

    def send(self, name: str, fields: Mapping[str, Any], part: str | None = None) -> None:
        sender, receiver = self.spec.header_ids(name, self.side, part)
        self.telegrams_out.carry(self.spec.codec.encode(name, sender, receiver, fields), 0)

    def _hand_to_scp(self, data: bytes, path: Hashable) -> None:
        if not self.scp.connected:
            self.discard(self.spec.codec.name_of(data), "no SCP connection")
            return
        if len(data) not in self.spec.link.telegram_sizes:
            self.discard(self.spec.codec.name_of(data), f"the SCP cannot carry {len(data)} bytes")
            return
        self._end_that_sends(data)._record_sent(data)
        self.scp.send(data)

    def _end_that_sends(self, data: bytes) -> Self:
        """Return the end that the partner will take for the sender. A step may have named another one."""
        if self.scp.addresses is None:
            return self
        element = self.scp.addresses.element_for(data, self.side)
        return self if element == self.spec.id else next(e for e in self.controller if e.spec.id == element)

    def _record_sent(self, data: bytes) -> None:
        spec, side = self.spec, self.side
        self.record(
            "sent", {"direction": side.direction, "name": spec.codec.name_of(data), "hex": data.hex()}
        )
        if self.partner_is_outside:  # Its delivery cannot be seen, so the trace has it now.
            self.record("telegram", describe(spec, side, data, read_telegram(spec, side, data, is_ours=True)))

    def scp_established(self) -> None:
        self.publish({self.names().scp: "connected"})
        self.pdi_machine.post(Signal.SCP_CONNECTION_ESTABLISHED)

    def scp_terminated(self) -> None:
        self.publish({self.names().scp: "disconnected"})
        self.pdi_machine.post(Signal.SCP_CONNECTION_TERMINATED)

    def scp_received(self, telegram: bytes) -> None:
        self.telegrams_in.carry(telegram, 0)

    def _receive(self, data: bytes) -> None:
        reading = read_telegram(self.spec, self.side.partner, data)
        is_proven = self._is_order_proven
        self.record(
            "telegram", describe(self.spec, self.side.partner, data, reading, is_order_proven=is_proven)
        )
        if self.partner_is_outside and reading.name:
            self._is_order_proven = True
        if isinstance(reading, TelegramError):
            self.raise_error(_ERROR_SIGNALS[reading.error_class], reading.cause)
        elif not self.spec.codec.layouts[reading.name].generic:
            self.subsystem_telegram(reading)
        else:
            self.generic_telegram(reading)

    def generic_telegram(self, telegram: Telegram) -> None:
        if not self.pdi_machine.dispatch(telegram.name, _to_parameters(telegram.fields)):
            self.generic_telegram_dropped(telegram)

    def refuse_status_report(self, missing: Sequence[str]) -> None:
        """Raise the protocol error of an incomplete activation (E32)."""
        self.diagnose(
            "incomplete_status_report", f"the partner's status report lacks {listed(missing)}", "E32"
        )
        self.raise_error(Signal.PROTOCOL_ERROR, "incomplete")

    def diagnose_timeout(self, requirement: str) -> None:
        self.diagnose("pdi_timeout", "not established within Con_tmax_PDI_Connection", requirement)

    def generic_telegram_dropped(self, telegram: Telegram) -> None:
        self.discard(telegram.name, f"not expected in {self.pdi}", "E7")
        self.raise_error(Signal.PROTOCOL_ERROR, "sequence")

    def raise_error(self, signal: Signal, cause: str) -> bool:
        """Give the PDI machine an error, and return whether a row took it."""
        return self.pdi_machine.dispatch(signal)

    def discard(self, name: str | None, cause: str, requirement: str | None = None) -> None:
        self.record(
            "discard",
            {"side": self.side.value, "what": name or "telegram", "cause": cause, "requirement": requirement},
        )

    def _pdi_emitted(self, signal: str, parameters: Parameters) -> None:
        if signal == Signal.MSG_PDI_VERSION_CHECK:
            # The telegram always carries the version, and the checksum only on a match (E12).
            checksum = parameters["checksum"].hex() if parameters["result"] == "match" else ""
            version = self.pdi_machine.variables["Con_PDI_Version"]
            self.send(signal, {"result": parameters["result"], "pdi_version": version, "checksum": checksum})
        elif signal in self.spec.codec.layouts:
            self.send(signal, parameters)
            if parameters.get("close_reason") == "timeout" and self.spec.release == 4:
                self.diagnose_timeout("Eu.Gen-SCI.438" if self.spec.is_field_element else "Eu.Gen-SCI.199")
        elif signal == Signal.ESTABLISH_SCP_CONNECTION:
            self.scp.set_enabled(True)
        elif signal == Signal.TERMINATE_SCP_CONNECTION:
            self.post(self.scp.close)
        else:
            self.pdi_signal(signal)

    def _pdi_stepped(self) -> None:
        before, self.pdi = self.pdi, self.pdi_machine.variables["d50"]
        if self.pdi != before:
            self.pdi_changed(before)

    @abstractmethod
    def pdi_signal(self, signal: str) -> None:
        """Handle an output of the PDI machine that is meant for neither the partner nor the SCP."""

    @abstractmethod
    def pdi_changed(self, before: str) -> None: ...

    @abstractmethod
    def subsystem_telegram(self, telegram: Telegram) -> None:
        """Handle a valid telegram of the element's own interface, such as Cd_Move_Point."""


def _to_parameters(fields: Mapping[str, Any]) -> Parameters:
    return {**fields, "checksum": bytes.fromhex(fields["checksum"])} if "checksum" in fields else fields
