"""The interfaces that are known by their protocol byte."""

from collections.abc import Mapping
from typing import Final

from efes_protocol.telegrams.coding import Telegram, check_baseline, codec, too_short
from efes_protocol.telegrams.errors import TelegramError
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_protocol.telegrams.layout import Interface
from efes_protocol.telegrams.point import SCI_P

INTERFACES: Final[Mapping[str, Interface]] = {
    interface.protocol: interface
    for interface in (
        Interface("tds", 0x20),
        Interface("ls", 0x30),
        SCI_P,
        Interface("lc", 0x60),
        Interface("io", 0x90),
    )
}
_BY_BYTE: Final = {interface.byte: interface for interface in INTERFACES.values()}


def decode(data: bytes, baseline: int) -> Telegram:
    """Read a telegram of any registered interface, or raise `TelegramError`."""
    check_baseline(baseline)
    if data and data[0] in _BY_BYTE:
        return codec(_BY_BYTE[data[0]], baseline).decode(data)
    if len(data) < HEADER_SIZE:
        raise too_short(data)
    known = ", ".join(f"0x{byte:02X} SCI-{each.protocol.upper()}" for byte, each in _BY_BYTE.items())
    raise TelegramError("protocol_type", f"the protocol type is 0x{data[0]:02X}, which is none of {known}")
