"""Faults above the SCP that keep telegrams well-formed. The partner really receives what comes of them."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from random import Random
from typing import Any, Literal

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Telegram, TelegramError
from efes_protocol.telegrams.fields import Field
from efes_protocol.telegrams.generic import LONGEST_CHECKSUM
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_protocol.units import SECOND
from efes_sim.base.files import PositiveDuration
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.interlocking import RawTelegram
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.faults.stream import StreamFault, Tap
from efes_sim.station.links.pipeline import Pipeline


def encode(spec: ElementSpec, sender: Side, name: str, fields: dict[str, Any]) -> bytes:
    return spec.codec.encode(name, *spec.header_ids(name, sender), fields)


def any_telegram(spec: ElementSpec, sender: Side, random: Random) -> bytes:
    """Return a random, well-formed telegram that this side could send."""
    is_primary = sender is spec.primary_side
    names = [
        name for name in spec.codec.layouts if spec.kind.may_send(spec.settings, name, is_primary=is_primary)
    ]
    layout = spec.codec.layouts[random.choice(names)]
    fields = {field.name: random.choice(_values(field, field.default)) for field in layout.fields}
    return encode(spec, sender, layout.name, fields)


def _values(field: Field, present: Any) -> list[Any]:
    """Return a few values that the field can carry."""
    match field.kind:
        case "choice":
            return list(field.values)
        case "integer":
            return list(filter(field.can_carry, (*range(min(8, field.maximum)), field.maximum - 1)))
        case "bytes":
            return [byte * (field.size or 16) for byte in ("01" if field.proper else "00", "5a")]
        case "list":
            length = len(present or ())
            return [
                [value] * size
                for value in field.values
                for size in (length, length + 1)
                if size <= field.maximum
            ]


def with_fields(spec: ElementSpec, telegram: Telegram, **changes: Any) -> bytes:
    return spec.codec.encode(
        telegram.name, telegram.sender, telegram.receiver, {**telegram.fields, **changes}
    )


def variations(spec: ElementSpec, sender: Side, data: bytes, cause: str | None) -> list[bytes]:
    """Return telegrams that differ from a valid one in one place, and have this error, or no error."""
    telegram = read_telegram(spec, sender, data)
    if isinstance(telegram, TelegramError):
        return []
    candidates = _with_unlisted_codes(data) if cause == "value" else _with_other_values(spec, telegram)
    return [
        candidate
        for candidate in candidates
        if candidate != data and _error_cause(spec, sender, candidate) == cause
    ]


def _error_cause(spec: ElementSpec, sender: Side, data: bytes) -> str | None:
    reading = read_telegram(spec, sender, data)
    return reading.cause if isinstance(reading, TelegramError) else None


def _with_other_values(spec: ElementSpec, telegram: Telegram) -> Iterator[bytes]:
    for telegram_field in spec.codec.layouts[telegram.name].fields:
        for value in _values(telegram_field, telegram.fields[telegram_field.name]):
            yield with_fields(spec, telegram, **{telegram_field.name: value})


def _with_unlisted_codes(data: bytes) -> Iterator[bytes]:
    for offset in range(HEADER_SIZE, len(data)):
        for code in (b"\x00", b"\xaa"):
            yield data[:offset] + code + data[offset + 1 :]


@dataclass(kw_only=True)
class TelegramFault(StreamFault):
    """A fault of telegrams, above the SCP, which therefore notices nothing."""

    layer = "telegram"

    def pipeline(self, sender: Side) -> Pipeline:
        return self.site.connection.telegrams_from(sender)

    def names_in(self, data: bytes) -> list[str | None]:
        return [self.spec.codec.name_of(data)]

    def is_tampering(self, data: bytes) -> bool:
        return True

    def read_valid(self, tap: Tap, data: bytes) -> Telegram | None:
        reading = read_telegram(self.spec, tap.sender, data)
        return reading if isinstance(reading, Telegram) else None


@dataclass(kw_only=True)
class Substitution(TelegramFault):
    """A fault that sends something else in place of a telegram. It applies only if it has a substitute."""

    @abstractmethod
    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]: ...

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        return super().is_target(tap, data, path) and bool(self.substitutes(tap, data))

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(self.site.random.choice(self.substitutes(tap, data)), path)


class Withhold(TelegramFault):
    """Telegrams are never sent, and the SCP sees no gap."""

    kind = "withhold"

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        pass


class Repeat(TelegramFault):
    """Telegrams are sent twice."""

    kind = "repeat"

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(data, path)
        tap.forward(data, path)


@dataclass(kw_only=True)
class Late(TelegramFault):
    """Telegrams are sent after a `delay`, if their connection is still up. Others overtake them."""

    kind = "late"
    delay: PositiveDuration = SECOND

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        connection = self.site.connection
        number = connection.scp_number(tap.sender)

        def send() -> None:
            if number is not None and connection.scp_number(tap.sender) == number:
                tap.forward(data, path)

        connection.context.agenda.call_later(self.delay, send)


@dataclass(kw_only=True)
class Replace(Substitution):
    """A telegram gives way to the `raw` bytes, or to a sound one that has another value in one field."""

    kind = "replace"
    raw: RawTelegram | None = None

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        if self.raw is not None:
            return [bytes.fromhex(self.raw)]
        return variations(self.spec, tap.sender, data, None)


class WrongVersion(Substitution):
    """The version check asks for the next higher PDI version, or is answered with it and `no_match`."""

    kind = "wrong_version"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        telegram = self.read_valid(tap, data)
        if telegram is None or not self.spec.codec.layouts[telegram.name].generic:
            return []
        if "pdi_version" not in telegram.fields:
            return []
        answer = {"result": "no_match", "checksum": ""} if "result" in telegram.fields else {}
        version = telegram.fields["pdi_version"]
        following = version % 0xFE + 1 if self.spec.release == 4 else (version + 1) % 256
        return [with_fields(self.spec, telegram, pdi_version=following, **answer)]


@dataclass(kw_only=True)
class WrongCss(Substitution):
    """The answer to the version check carries another CSS: with bits flipped, or of another length."""

    kind = "wrong_css"
    change: Literal["every_bit", "first_bit", "last_bit", "shorter", "longer", "empty"] = "every_bit"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        spec, telegram = self.spec, self.read_valid(tap, data)
        if telegram is None or telegram.name != Signal.MSG_PDI_VERSION_CHECK:
            return []
        if css := bytes.fromhex(telegram.fields["checksum"]):
            return [with_fields(spec, telegram, checksum=self._changed(css).hex())]
        # A CSS of no bytes can only become longer.
        is_configured = spec.uses_css and not spec.css and telegram.fields["result"] == "match"
        return [with_fields(spec, telegram, checksum="00")] if is_configured else []

    def _changed(self, css: bytes) -> bytes:
        changed = {
            "every_bit": bytes(byte ^ 0xFF for byte in css),
            "first_bit": bytes([css[0] ^ 0x80]) + css[1:],
            "last_bit": css[:-1] + bytes([css[-1] ^ 0x01]),
            "shorter": css[:-1],
            "longer": css[: LONGEST_CHECKSUM[self.spec.release] - 1] + b"\x00",
            "empty": b"",
        }
        # The longest CSS cannot grow, and may already end in zero.
        return changed["last_bit" if changed[self.change] == css else self.change]


@dataclass(kw_only=True)
class _InStatusReport(TelegramFault):
    """A fault that applies only between Msg_Start_Initialisation and the end of that report."""

    # The SCP connection on which a report is under way.
    reporting_on: int | None = field(default=None, init=False)

    def handle(self, tap: Tap, data: bytes, path: Hashable) -> None:
        super().handle(tap, data, path)
        name = self.spec.codec.name_of(data)
        if tap.sender is not self.spec.primary_side and self.is_generic(name):
            starts = name == Signal.MSG_START_INITIALISATION
            self.reporting_on = self.site.connection.scp_number(tap.sender) if starts else None

    def is_generic(self, name: str | None) -> bool:
        return name is not None and self.spec.codec.layouts[name].generic

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        return (
            tap.sender is not self.spec.primary_side
            and self.reporting_on is not None
            and self.reporting_on == self.site.connection.scp_number(tap.sender)
            and super().is_target(tap, data, path)
        )

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        pass


class StalledStatusReport(_InStatusReport):
    """The status report never ends: Msg_Initialisation_Completed does not come."""

    kind = "stalled_status_report"

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        ends = (Signal.MSG_INITIALISATION_COMPLETED, Signal.MSG_STATUS_REPORT_COMPLETED)
        return self.spec.codec.name_of(data) in ends and super().is_target(tap, data, path)


class IncompleteStatusReport(_InStatusReport):
    """The status report ends as usual, but lacks messages: an incomplete activation (Eu.Gen.3727)."""

    kind = "incomplete_status_report"

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        return not self.is_generic(self.spec.codec.name_of(data)) and super().is_target(tap, data, path)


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
