"""Telegrams that nobody sent: made up, or made from one that is passing by."""

from collections.abc import Iterator
from random import Random
from typing import Any

from efes_protocol.telegrams import Telegram, TelegramError
from efes_protocol.telegrams.fields import Field
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.telegram_check import read_telegram


def encode(spec: ElementSpec, sender: Side, name: str, fields: dict[str, Any]) -> bytes:
    ends = (spec.id, spec.interlocking_id)
    return spec.codec.encode(name, *(ends if sender is Side.ELEMENT else ends[::-1]), fields)


def any_telegram(spec: ElementSpec, sender: Side, random: Random) -> bytes:
    """A well-formed telegram that this side could send."""
    is_primary = sender is spec.primary_side
    names = [
        name for name in spec.codec.layouts if spec.kind.may_send(spec.settings, name, is_primary=is_primary)
    ]
    layout = spec.codec.layouts[random.choice(names)]
    fields = {field.name: random.choice(_values(field, field.default)) for field in layout.fields}
    return encode(spec, sender, layout.name, fields)


def _values(field: Field, present: Any) -> list[Any]:
    """A few values that the field can carry."""
    match field.kind:
        case "choice":
            return list(field.values)
        case "integer":
            return [*range(min(8, field.maximum)), field.maximum - 1]
        case "bytes":
            return [byte * (field.size or 16) for byte in ("00", "5a")]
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
    """Telegrams that differ from a sound one in one place and have this error, or with None, no error."""
    telegram = read_telegram(spec, sender, data)
    if isinstance(telegram, TelegramError):
        return []
    candidates = _with_unlisted_codes(data) if cause == "value" else _with_other_values(spec, telegram)
    return [
        candidate
        for candidate in candidates
        if candidate != data and getattr(read_telegram(spec, sender, candidate), "cause", None) == cause
    ]


def _with_other_values(spec: ElementSpec, telegram: Telegram) -> Iterator[bytes]:
    for field in spec.codec.layouts[telegram.name].fields:
        for value in _values(field, telegram.fields[field.name]):
            yield with_fields(spec, telegram, **{field.name: value})


def _with_unlisted_codes(data: bytes) -> Iterator[bytes]:
    for offset in range(HEADER_SIZE, len(data)):
        for code in (b"\x00", b"\xaa"):
            yield data[:offset] + code + data[offset + 1 :]
