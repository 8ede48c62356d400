"""Reads a telegram of which nothing is known but its bytes."""

from dataclasses import replace
from typing import TYPE_CHECKING

from efes_protocol import telegrams
from efes_protocol.telegrams import Codec, Telegram, TelegramError
from efes_protocol.telegrams.header import HEADER_SIZE, unpack_identifier
from efes_sim.base.sides import Side

if TYPE_CHECKING:
    from efes_sim.station.config import ElementSpec, Station


def read_single(
    data: bytes, baseline: int, big_endian: bool | None, station: "Station | None"
) -> tuple[Telegram, Codec]:
    """Raises TelegramError. With no byte order given, the station's holds, or else little-endian."""
    if owner := owner_of(data, station, big_endian):
        from efes_sim.station.ends.telegram_check import read_telegram

        reading = read_telegram(*owner, data)
        if isinstance(reading, TelegramError):
            raise reading
        return reading, owner[0].codec
    if station and all(ends := ends_of(data)):
        raise TelegramError("identifier", f'neither "{ends[0]}" nor "{ends[1]}" is an element of the station')
    swapped = data[:1] + data[2:0:-1] + data[3:]
    telegram = telegrams.decode(swapped if big_endian else data, baseline)
    return telegram, telegrams.codec(telegrams.INTERFACES[telegram.protocol], baseline)


def owner_of(
    data: bytes, station: "Station | None", big_endian: bool | None
) -> "tuple[ElementSpec, Side] | None":
    """The element that the telegram names, and the side that sent it."""
    for name, side in zip(ends_of(data), (Side.ELEMENT, Side.INTERLOCKING), strict=True):
        if station and (spec := station.owners.get(name)):
            if big_endian not in (None, spec.link.big_endian_types):
                spec = replace(spec, link=spec.link.model_copy(update={"big_endian_types": big_endian}))
            return spec, side
    return None


def ends_of(data: bytes) -> tuple[str, str]:
    """The sender and the receiver; empty without a whole header."""
    if len(data) < HEADER_SIZE:
        return "", ""
    return unpack_identifier(data[3:23]), unpack_identifier(data[23:HEADER_SIZE])
