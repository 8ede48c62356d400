"""The interfaces that are known by their protocol byte."""

from collections.abc import Mapping
from typing import Final

from efes_protocol.telegrams.coding import Telegram, check_edition, codec, too_short
from efes_protocol.telegrams.errors import TelegramError
from efes_protocol.telegrams.generic import ONLY_FOR_ADJACENT_SYSTEMS, ONLY_FOR_FIELD_ELEMENTS
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_protocol.telegrams.io import SCI_IO
from efes_protocol.telegrams.layout import Interface
from efes_protocol.telegrams.level_crossing import SCI_LC
from efes_protocol.telegrams.light_signal import SCI_LS
from efes_protocol.telegrams.point import SCI_P
from efes_protocol.telegrams.train_detection import SCI_TDS

INTERFACES: Final[Mapping[str, Interface]] = {
    interface.protocol: interface for interface in (SCI_TDS, SCI_LS, SCI_P, SCI_LC, SCI_IO)
}
ADJACENT_INTERFACES: Final = (
    Interface("ils", 0x01),
    Interface("rbc", 0x50),
    Interface("cc", 0x70),
    Interface("lx", 0xC0),
)
"""The other protocol types of Eu.SCI-XX.PDI.53. We know only their generic telegrams."""
BY_BYTE: Final = {interface.byte: interface for interface in (*INTERFACES.values(), *ADJACENT_INTERFACES)}


def decode(data: bytes, baseline: int, *, release: int = 2) -> Telegram:
    """Read a telegram of any registered interface, or raise `TelegramError`."""
    check_edition(baseline, release)
    if data and (interface := BY_BYTE.get(data[0])):
        telegram = codec(interface, baseline, release=release).decode(data)
        if release == 4:
            check_partners(telegram.name, is_adjacent=interface in ADJACENT_INTERFACES)
        return telegram
    raise unknown_protocol_type(data)


def unknown_protocol_type(data: bytes) -> TelegramError:
    if len(data) < HEADER_SIZE:
        return too_short(data)
    known = ", ".join(f"0x{byte:02X} SCI-{each.protocol.upper()}" for byte, each in sorted(BY_BYTE.items()))
    return TelegramError("protocol_type", f"the protocol type is 0x{data[0]:02X}, which is none of {known}")


def check_partners(name: str, *, is_adjacent: bool) -> None:
    """Raise `TelegramError` for a generic telegram that this sort of interface does not have."""
    if is_adjacent and name in ONLY_FOR_FIELD_ELEMENTS:
        raise TelegramError("message_type", f"{name} is for field elements only", name)
    if not is_adjacent and name in ONLY_FOR_ADJACENT_SYSTEMS:
        raise TelegramError("message_type", f"{name} is for adjacent systems only", name)
