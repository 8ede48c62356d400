"""Faults above the SCP that keep telegrams well-formed. The partner really receives what comes of them."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Telegram
from efes_protocol.units import SECOND
from efes_sim.base.files import PositiveDuration
from efes_sim.base.sides import Side
from efes_sim.station.ends.field_types import RawTelegram
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.faults.forgery import variations, with_fields
from efes_sim.station.faults.stream import StreamFault
from efes_sim.station.faults.tap import Tap
from efes_sim.station.links.pipeline import Pipeline

# With this, Msg_PDI_Version_Check has the 128 bytes that a telegram may have.
_LONGEST_CSS = 82


@dataclass(kw_only=True)
class TelegramFault(StreamFault):
    layer = "telegram"

    def pipeline(self, sender: Side) -> Pipeline:
        return self.site.connection.telegrams_from(sender)

    def names_in(self, data: bytes) -> list[str | None]:
        return [self.spec.codec.name_of(data)]

    def taints(self, data: bytes) -> bool:
        return True

    def sound(self, tap: Tap, data: bytes) -> Telegram | None:
        reading = read_telegram(self.spec, tap.sender, data)
        return reading if isinstance(reading, Telegram) else None


@dataclass(kw_only=True)
class Substitution(TelegramFault):
    """Strikes only a telegram for which it has a substitute."""

    @abstractmethod
    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]: ...

    def is_target(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        return super().is_target(tap, data, route) and bool(self.substitutes(tap, data))

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(self.site.random.choice(self.substitutes(tap, data)), route)


class Withhold(TelegramFault):
    """Telegrams are never sent, and the SCP sees no gap."""

    kind = "withhold"

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        pass


class Repeat(TelegramFault):
    """Telegrams are sent twice."""

    kind = "repeat"

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(data, route)
        tap.forward(data, route)


@dataclass(kw_only=True)
class Late(TelegramFault):
    """Telegrams are sent after a `delay`, if their connection is still up. Others overtake them."""

    kind = "late"
    delay: PositiveDuration = SECOND

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        connection = self.site.connection
        number = connection.scp_number(tap.sender)

        def send() -> None:
            if number is not None and connection.scp_number(tap.sender) == number:
                tap.forward(data, route)

        connection.context.agenda.call_later(self.delay, send)


@dataclass(kw_only=True)
class Replace(Substitution):
    """A telegram gives way to the `raw` bytes, or to a sound one that has another value in one field."""

    kind = "replace"
    raw: RawTelegram | None = None

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        return (
            variations(self.spec, tap.sender, data, None) if self.raw is None else [bytes.fromhex(self.raw)]
        )


class WrongVersion(Substitution):
    """The version check asks for the next higher PDI version, or is answered with it and `no_match`."""

    kind = "wrong_version"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        telegram = self.sound(tap, data)
        if telegram is None or not self.spec.codec.layouts[telegram.name].generic:
            return []
        if "pdi_version" not in telegram.fields:
            return []
        answer = {"result": "no_match", "checksum": ""} if "result" in telegram.fields else {}
        return [
            with_fields(self.spec, telegram, pdi_version=(telegram.fields["pdi_version"] + 1) % 256, **answer)
        ]


@dataclass(kw_only=True)
class WrongCss(Substitution):
    """The answer to the version check carries another CSS: with bits flipped, or of another length."""

    kind = "wrong_css"
    change: Literal["every_bit", "first_bit", "last_bit", "shorter", "longer", "empty"] = "every_bit"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        telegram = self.sound(tap, data)
        if (
            telegram is None
            or telegram.name != Signal.MSG_PDI_VERSION_CHECK
            or not telegram.fields["checksum"]
        ):
            return []
        css = bytes.fromhex(telegram.fields["checksum"])
        changed = {
            "every_bit": bytes(byte ^ 0xFF for byte in css),
            "first_bit": bytes([css[0] ^ 0x80]) + css[1:],
            "last_bit": css[:-1] + bytes([css[-1] ^ 0x01]),
            "shorter": css[:-1],
            "longer": css[: _LONGEST_CSS - 1] + b"\x00",
            "empty": b"",
        }
        return [with_fields(self.spec, telegram, checksum=changed[self.change].hex())]


@dataclass(kw_only=True)
class _InStatusReport(TelegramFault):
    """Strikes only the telegrams between Msg_Start_Initialisation and the end of that report."""

    # The SCP connection on which a report is under way.
    reporting_on: int | None = field(default=None, init=False)

    def handle(self, tap: Tap, data: bytes, route: Hashable) -> None:
        super().handle(tap, data, route)
        name = self.spec.codec.name_of(data)
        if tap.sender is not self.spec.primary_side and self.is_generic(name):
            starts = name == Signal.MSG_START_INITIALISATION
            self.reporting_on = self.site.connection.scp_number(tap.sender) if starts else None

    def is_generic(self, name: str | None) -> bool:
        return name is not None and self.spec.codec.layouts[name].generic

    def is_target(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        return (
            tap.sender is not self.spec.primary_side
            and self.reporting_on is not None
            and self.reporting_on == self.site.connection.scp_number(tap.sender)
            and super().is_target(tap, data, route)
        )

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        pass


class StalledStatusReport(_InStatusReport):
    """The status report never ends: Msg_Initialisation_Completed does not come."""

    kind = "stalled_status_report"

    def is_target(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        ends = (Signal.MSG_INITIALISATION_COMPLETED, Signal.MSG_STATUS_REPORT_COMPLETED)
        return self.spec.codec.name_of(data) in ends and super().is_target(tap, data, route)


class IncompleteStatusReport(_InStatusReport):
    """The status report ends as usual, but lacks messages: an incomplete activation (Eu.Gen.3727)."""

    kind = "incomplete_status_report"

    def is_target(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        return not self.is_generic(self.spec.codec.name_of(data)) and super().is_target(tap, data, route)


TELEGRAM_FAULTS = (
    Withhold,
    Repeat,
    Late,
    Replace,
    StalledStatusReport,
    IncompleteStatusReport,
    WrongVersion,
    WrongCss,
)
