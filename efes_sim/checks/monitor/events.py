"""Telegrams, reduced to what matters to the PDI connection."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Codec, Telegram, TelegramError

SUBSYSTEM = "subsystem telegram"
BAD = "bad telegram"

PROTOCOL_ERROR = "protocol_error"
FORMAL_ERROR = "formal_telegram_error"
CONTENT_ERROR = "content_telegram_error"
ERRORS = (PROTOCOL_ERROR, FORMAL_ERROR, CONTENT_ERROR)


class Event(NamedTuple):
    kind: str
    """The name of a generic telegram, or SUBSYSTEM or BAD."""
    label: str
    """What a finding calls it."""
    value: str = ""
    """A result, a close or reset reason, or the class of a bad telegram."""
    fields: Mapping[str, Any] = MappingProxyType({})
    firm: bool = True
    """False if a telegram is bad only by a ruling of ours, or by codes that are not known to be EULYNX's."""


def event_of(codec: Codec, reading: Telegram | TelegramError) -> Event:
    if isinstance(reading, TelegramError):
        return _bad(codec, reading)
    name, fields = reading.name, reading.fields
    if not codec.layouts[name].generic:
        return Event(SUBSYSTEM, name)
    value = fields.get("result") or fields.get("close_reason") or fields.get("reset_reason") or ""
    return Event(name, f"{name}({value})" if value else name, value, fields)


def _bad(codec: Codec, error: TelegramError) -> Event:
    is_inferred = error.name is not None and bool(codec.layouts[error.name].note)
    is_ruled = error.name == Signal.MSG_PDI_VERSION_CHECK and error.cause == "combination"  # E12
    firm = error.cause == "identifier" or not (is_inferred or is_ruled)
    label = f"{error.name or 'a telegram'} with a {error.error_class} error ({error.why})"
    return Event(BAD, label, FORMAL_ERROR if error.error_class == "formal" else CONTENT_ERROR, firm=firm)
