"""SCI telegrams: their layouts, and the way between bytes and named values."""

from efes_protocol.telegrams.coding import Codec, Telegram, codec
from efes_protocol.telegrams.errors import TelegramError
from efes_protocol.telegrams.fields import (
    Bcd,
    Choice,
    ChoiceList,
    CountedBytes,
    FixedBytes,
    Integer,
    Integer16,
    Nibbles,
)
from efes_protocol.telegrams.layout import Interface, Layout
from efes_protocol.telegrams.registry import INTERFACES, decode

__all__ = [
    "INTERFACES",
    "Bcd",
    "Choice",
    "ChoiceList",
    "Codec",
    "CountedBytes",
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
]
