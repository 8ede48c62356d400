"""The built-in interlocking's end of one connection: the PDI primary, and its picture of the element."""

from typing import ClassVar

from efes_protocol.telegrams import Telegram
from efes_sim.base.actions import ValueType, action
from efes_sim.elements.settings import Css
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.ends.field_types import field_type
from efes_sim.station.ends.pdi_end import ESTABLISHED, PdiEnd
from efes_sim.station.ends.picture import Picture, picture_fields

RECEIVING_STATUS = "RECEIVING_STATUS"


class Primary(PdiEnd):
    is_primary = True
    # The value of D50 in which the SCP keeps trying to connect (E6).
    requesting_state: ClassVar[str]

    def __init__(self, spec: ElementSpec, context: Context) -> None:
        super().__init__(spec, context)
        self._picture = Picture(self)

    @classmethod
    def variables(cls, spec: ElementSpec, name: str) -> dict[str, ValueType]:
        picture = {label: field_type(field) for label, field in picture_fields(spec, name).items()}
        return super().variables(spec, name) | picture

    def pdi_signal(self, signal: str) -> None:
        """Only Baseline 4 has such a signal."""

    def pdi_changed(self, before: str) -> None:
        if self.pdi != self.requesting_state:
            self.scp.want(False)
        if self.pdi == ESTABLISHED:
            self._picture.show()
        elif before in ("", RECEIVING_STATUS, ESTABLISHED):
            self._picture.forget()

    def subsystem_telegram(self, telegram: Telegram) -> None:
        if self.pdi in (RECEIVING_STATUS, ESTABLISHED):
            self._picture.take(telegram)
        else:
            self.discard(telegram.name, f"no effect in {self.pdi}")

    @action()
    def load_css(self, css: Css) -> None:
        """Give the interlocking another CSS (Eu.Gen.3939). It counts from the next version check."""
        self.pdi_machine.variables["Con_Checksum_Data"] = bytes.fromhex(css)
