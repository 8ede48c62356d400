"""A record lists a telegram's header among its fields. A step names only the payload's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from efes_protocol.telegrams import Telegram

_HEADER = ("protocol", "sender", "receiver")


def with_header(telegram: "Telegram") -> dict[str, Any]:
    header = {"protocol": telegram.protocol, "sender": telegram.sender, "receiver": telegram.receiver}
    return {**header, **telegram.fields}


def without_header(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in _HEADER}
