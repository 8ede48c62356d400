"""An adjacent system, such as another interlocking or a radio block centre.

Only the generic part of its interface is public, so the user declares its own telegrams as opaque bytes.
"""

from typing import Annotated, Literal

from pydantic import Field

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Codec, FixedBytes, Interface, Layout
from efes_protocol.telegrams.header import HEADER_SIZE, LONGEST_TELEGRAM
from efes_sim.base.files import Hex, Model, OneOrMore, YamlNode
from efes_sim.base.sides import Side
from efes_sim.elements.behaviour import Kind
from efes_sim.elements.settings import ConnectionSettings

# The header takes 43 of a telegram's 128 bytes, or in Release 4 of its 1024 (Eu.SCI-XX.PDI.52).
_LONGEST_PAYLOAD = 85
_LONGEST_RELEASE4_PAYLOAD = LONGEST_TELEGRAM - HEADER_SIZE


class DeclaredTelegram(Model):
    message_type: Annotated[int, Field(ge=0, le=0xFFFF)]
    """Its code."""
    payload: Hex = ""
    """What is sent after the header, unless a step gives other bytes. It also fixes the length."""

    def layout(self, name: str) -> Layout:
        size = len(self.payload) // 2
        fields = [FixedBytes("payload", size=size, default=self.payload)] if size else []
        return Layout(name, self.message_type, fields)


class AdjacentSettings(ConnectionSettings):
    role: Literal["primary", "secondary"] = "primary"
    """The adjacent system's role in the PDI connection. The interlocking has the other."""
    protocol_type: Annotated[int, Field(ge=0, le=0xFF)] = 0x01
    """The first byte of every telegram."""
    telegrams: dict[str, DeclaredTelegram] = Field(default_factory=dict)
    """The interface's own telegrams, by names of your choice. Either side may send them."""
    status_report: OneOrMore[str] = ()
    """Those that the adjacent system sends as its status report, in order."""
    interlocking_status_report: OneOrMore[str] = ()
    """Those that the interlocking sends as its status report."""

    def report_of(self, side: Side) -> tuple[str, ...]:
        return self.status_report if side is Side.ELEMENT else self.interlocking_status_report


class AdjacentSystem(Kind[AdjacentSettings]):
    """An adjacent system has no controller: it sends its status report, and what a step tells it to."""

    kind = "adjacent"
    settings_model = AdjacentSettings
    timeline_variables = ()

    @classmethod
    def primary_side(cls, settings: AdjacentSettings) -> Side:
        return Side.ELEMENT if settings.role == "primary" else Side.INTERLOCKING

    @classmethod
    def may_send(cls, settings: AdjacentSettings, name: str, *, is_primary: bool) -> bool:
        if name in settings.telegrams or name == Signal.MSG_STATUS_REPORT_COMPLETED:
            return True
        return super().may_send(settings, name, is_primary=is_primary)

    @classmethod
    def make_codec(cls, settings: AdjacentSettings, baseline: int) -> Codec:
        layouts = [telegram.layout(name) for name, telegram in settings.telegrams.items()]
        return Codec(Interface("adjacent", settings.protocol_type, {baseline: layouts}), baseline)

    @classmethod
    def check_settings(cls, settings: AdjacentSettings, baseline: int, section: YamlNode) -> None:
        cls._check_telegrams(settings, baseline, section.at("telegrams"))
        for side, key in ((Side.ELEMENT, "status_report"), (Side.INTERLOCKING, "interlocking_status_report")):
            for index, name in enumerate(settings.report_of(side)):
                if name not in settings.telegrams:
                    section.at(key, index).choose(
                        settings.telegrams, 'entry under "telegrams" named', exact=True
                    )
            if baseline == 3 and side is cls.primary_side(settings) and settings.report_of(side):
                section.at(key).warn(
                    "in Baseline 3 only the secondary reports its status, so this is ignored"
                )
        if baseline == 4 and settings.expects and len(settings.expects.pdi_version or ()) > 1:
            section.at("expects", "pdi_version").error("towards an adjacent system there is only one version")

    @classmethod
    def _check_telegrams(cls, settings: AdjacentSettings, baseline: int, section: YamlNode) -> None:
        generic = cls.make_codec(AdjacentSettings(), baseline).layouts
        holders = {layout.message_type: name for name, layout in generic.items()}
        longest = _LONGEST_RELEASE4_PAYLOAD if settings.release == 4 else _LONGEST_PAYLOAD
        for name, telegram in settings.telegrams.items():
            if name in generic or name in list(Signal):
                section.at(name).error(f"{name} is a name of the standard", "Choose another.", at_key=True)
            elif (holder := holders.setdefault(telegram.message_type, name)) != name:
                section.at(name, "message_type").error(f"this is already the message type of {holder}")
            if len(telegram.payload) > 2 * longest:
                section.at(name, "payload").error(f"a payload has at most {longest} bytes")
