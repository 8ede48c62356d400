"""The built-in interlocking's end of one connection: the PDI primary, and the state that it has received."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import pydantic

from efes_protocol.scp.stub_frames import MAX_TELEGRAM
from efes_protocol.signals import Signal
from efes_protocol.telegrams import Telegram
from efes_protocol.telegrams.fields import Field
from efes_sim.base.actions import ValueType, action
from efes_sim.base.files import Hex, OneOrMore
from efes_sim.base.sides import Side
from efes_sim.elements.settings import Css
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.ends.pdi_end import ESTABLISHED, PdiEnd
from efes_sim.station.ends.status_report import StatusReport
from efes_sim.station.node import Node

# The variables that hold what the interlocking has been told begin with this.
PREFIX = "picture."
UNKNOWN = "unknown"
RECEIVING_STATUS = "RECEIVING_STATUS"
_AWAITING_STATUS = ("WAITING_FOR_INITIALISATION", RECEIVING_STATUS)


def reported_fields(spec: ElementSpec, name: str) -> dict[str, Field]:
    """Return the fields that the element, or one of its parts, reports, by their names as variables."""
    layouts = spec.codec.layouts
    messages = [layouts[message] for message in spec.type_of(name).status_messages if message in layouts]
    return {PREFIX + field.name: field for layout in messages for field in layout.fields}


class ReportedState:
    """What the element has told the interlocking, published as the variables `picture.*`.

    A status report counts only once it is complete, so the values are shown only while the PDI connection is
    established. At other times they are all unknown.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._shown = False
        self._values: dict[str, dict[str, Any]] = {
            name: dict.fromkeys(reported_fields(node.spec, name), UNKNOWN) for name in node.values
        }

    def take(self, telegram: Telegram) -> None:
        if telegram.name in self._node.spec.type_of(telegram.sender).status_messages:
            values = self._values[telegram.sender]
            values.update((PREFIX + name, value) for name, value in telegram.fields.items())
            if self._shown:
                self._node.publish(values, telegram.sender)

    def show(self) -> None:
        self._shown = True
        for name, values in self._values.items():
            self._node.publish(values, name)

    def forget(self) -> None:
        self._values = {name: dict.fromkeys(values, UNKNOWN) for name, values in self._values.items()}
        self.show()
        self._shown = False


def _fits_the_scp(text: str) -> str:
    if len(text) > 2 * MAX_TELEGRAM:
        raise ValueError(f"the SCP carries at most {MAX_TELEGRAM} bytes, and these are {len(text) // 2}")
    return text


RawTelegram: TypeAlias = Annotated[Hex, pydantic.AfterValidator(_fits_the_scp)]


@cache
def field_type(field: Field) -> ValueType:
    match field.kind:
        case "choice":
            return field.values
        case "integer":
            return Annotated[int, pydantic.Field(ge=0, le=field.maximum)]
        case "bytes":
            return Hex
        case "list":
            as_list = pydantic.AfterValidator(lambda values: list(values))
            return Annotated[OneOrMore[Literal[field.values]], as_list]  # type: ignore[name-defined]


class Primary(PdiEnd):
    """The built-in interlocking's end of the connection to one field element.

    Telegrams, SCP events, the timers of its PDI machine and a tester's actions drive it. It keeps what the
    element reports, and sends no subsystem command by itself.
    """

    is_primary = True
    # The value of D50 in which the SCP keeps trying to connect (E6).
    requesting_state: ClassVar[str]

    def __init__(self, spec: ElementSpec, context: Context) -> None:
        super().__init__(spec, context)
        self._reported = ReportedState(self)
        self._report = StatusReport(spec, Side.ELEMENT)
        self._after_status: list[Callable[[], object]] = []
        self.on_report: Callable[[Telegram | None], object] = lambda telegram: None
        """Gets each message of an established connection, and None when that begins or ends."""

    @classmethod
    def variables(cls, spec: ElementSpec, name: str) -> dict[str, ValueType]:
        reported = {label: field_type(field) for label, field in reported_fields(spec, name).items()}
        return super().variables(spec, name) | reported

    def pdi_signal(self, signal: str) -> None:
        """Do nothing: only the primary of Baseline 4 emits such a signal."""

    def pdi_changed(self, before: str) -> None:
        if all(end.pdi != self.requesting_state for end in self.controller):
            self.scp.set_enabled(False)
        if self.pdi == RECEIVING_STATUS:
            self._report.clear()
        if self.pdi == ESTABLISHED:
            self._reported.show()
        elif before in ("", RECEIVING_STATUS, ESTABLISHED):
            self._reported.forget()
        if ESTABLISHED in (before, self.pdi):
            self.on_report(None)
        while self._after_status and self.pdi not in _AWAITING_STATUS:
            self.post(self._after_status.pop(0))

    def once_settled(self, callback: Callable[[], object]) -> None:
        """Call back now or, if the status report is due, once it has come or the attempt has failed."""
        if self.pdi in _AWAITING_STATUS:
            self._after_status.append(callback)
        else:
            callback()

    def generic_telegram(self, telegram: Telegram) -> None:
        ends_report = self.pdi == RECEIVING_STATUS and telegram.name == Signal.MSG_INITIALISATION_COMPLETED
        if ends_report and (missing := self._report.missing()):
            self.refuse_status_report(missing)
        else:
            super().generic_telegram(telegram)

    def subsystem_telegram(self, telegram: Telegram) -> None:
        if self.pdi == RECEIVING_STATUS:
            self._report.add(telegram)
        if self.pdi in (RECEIVING_STATUS, ESTABLISHED):
            self._reported.take(telegram)
        else:
            self.discard(telegram.name, f"no effect in {self.pdi}")
        if self.pdi == ESTABLISHED:
            self.on_report(telegram)

    @action()
    def load_css(self, css: Css) -> None:
        """Give the interlocking another CSS (Eu.Gen.3939). It counts from the next version check."""
        self.pdi_machine.variables["Con_Checksum_Data"] = bytes.fromhex(css)
