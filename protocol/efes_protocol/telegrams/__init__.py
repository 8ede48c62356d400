"""SCI telegrams: their layouts, and the way between bytes and named values."""

from efes_protocol.telegrams.coding import Codec, Telegram, codec
from efes_protocol.telegrams.errors import TelegramError
from efes_protocol.telegrams.fields import (
    Bcd,
    Choice,
    ChoiceList,
    CountedBytes,
    Field,
    FixedBytes,
    Integer,
    Integer16,
    Nibbles,
)
from efes_protocol.telegrams.header import pack_identifier, unpack_identifier
from efes_protocol.telegrams.layout import Interface, Layout
from efes_protocol.telegrams.registry import INTERFACES, decode

__all__ = [
    "INTERFACES",
    "Bcd",
    "Choice",
    "ChoiceList",
    "Codec",
    "CountedBytes",
    "Field",
    "FixedBytes",
    "Integer",
    "Integer16",
    "Interface",
    "Layout",
    "Nibbles",
    "Telegram",
    "TelegramError",
    "codec",
    "decode",
    "pack_identifier",
    "unpack_identifier",
]
