"""The interfaces that are known by their protocol byte."""

from collections.abc import Mapping
from typing import Final

from efes_protocol.telegrams.coding import Telegram, check_baseline, codec, too_short
from efes_protocol.telegrams.errors import TelegramError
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
