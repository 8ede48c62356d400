"""How pasted or captured telegrams are read: by the station if there is one, and else by their bytes."""

import re
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

from efes_protocol import telegrams
from efes_protocol.telegrams import Codec, FixedBytes, Interface, Layout, Telegram, TelegramError
from efes_protocol.telegrams.header import HEADER_SIZE, LONGEST_TELEGRAM, RECEIVER, SENDER, unpack_identifier
from efes_protocol.telegrams.registry import (
    ADJACENT_INTERFACES,
    BY_BYTE,
    check_partners,
    unknown_protocol_type,
)
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import EndProfile, reader
from efes_sim.checks.monitor.adapter import profile_of
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends.telegram_check import read_telegram, with_release_hint

# A small message type and two printable identifiers. Frames of RaSTA and of the stub have other bytes there.
_PLAIN_HEADER = re.compile(rb"(?s).(\0.|.\0)[\x20-\x7e\xa0-\xff]{40}")
_RELEASE_OPTION = "--release"


def _refusing_other_partners(
    reading: Telegram | TelegramError, *, is_adjacent: bool
) -> Telegram | TelegramError:
    if isinstance(reading, Telegram):
        try:
            check_partners(reading.name, is_adjacent=is_adjacent)
        except TelegramError as error:
            return error
    return reading


@cache
def _codec_of(interface: Interface, baseline: int, release: int, big_endian: bool) -> Codec:
    codec = telegrams.codec(interface, baseline, release=release)
    return codec.with_big_endian_types() if big_endian else codec


@lru_cache(256)
def _opaque_codec(protocol_type: int, message_type: int, size: int, baseline: int) -> Codec:
    """Return a codec for one telegram of an adjacent system, of which we know only the header."""
    interface = BY_BYTE[protocol_type]
    note = f"efes-sim has no layouts of SCI-{interface.protocol.upper()}, so only the header is checked."
    parts = [FixedBytes("payload", size=size)] if size else []
    layout = Layout(f"Telegram_0x{message_type:04X}", message_type, parts, note=note)
    return Codec(replace(interface, layouts={baseline: [layout]}), baseline)


def owner_of(
    data: bytes, station: Station | None, big_endian: bool | None
) -> tuple[ElementSpec, Side] | None:
    """Return the element that the telegram names, and the side that sent it."""
    for name, side in zip(ends_of(data), (Side.ELEMENT, Side.INTERLOCKING), strict=True):
        if station and (spec := station.addressees.get(name)):
            if big_endian not in (None, spec.link.big_endian_types):
                spec = replace(spec, link=spec.link.model_copy(update={"big_endian_types": big_endian}))
            return spec, side
    return None


def ends_of(data: bytes) -> tuple[str, str]:
    """Return the sender and the receiver. Both are empty if the header is not whole."""
    if len(data) < HEADER_SIZE:
        return "", ""
    return unpack_identifier(data[SENDER]), unpack_identifier(data[RECEIVER])


@dataclass
class Dialect:
    """How the telegrams of one PDI connection are read, and who its two ends are."""

    codec: Codec
    big_endian_types: bool
    interlocking: str
    element: str
    """Its id in the station, or else the identifier in its generic telegrams."""
    spec: ElementSpec | None = None
    # Only generic telegrams are sure to name the element itself rather than one of its parts.
    element_is_certain: bool = False
    operational_ids: list[str] = field(default_factory=list)
    """Without a station: the identifiers that its subsystem telegrams have had."""

    def read(self, sent_by: Side, data: bytes) -> Telegram | TelegramError:
        """Read a telegram for the listing. The monitors have their own rule for one of the wrong partners."""
        reading = self._read(sent_by, data)
        if self.codec.release != 4 or (self.spec and not self.spec.is_field_element):
            return reading
        return _refusing_other_partners(reading, is_adjacent=False)

    def _read(self, sent_by: Side, data: bytes) -> Telegram | TelegramError:
        if self.spec:
            return read_telegram(self.spec, sent_by, data)
        reading = reader(self.codec, self.interlocking, self.element)(sent_by, data)
        if isinstance(reading, TelegramError):
            return with_release_hint(reading, self.codec, data, _RELEASE_OPTION)
        return reading

    def profile(self, side: Side) -> EndProfile:
        if self.spec is None:
            return EndProfile(side, self.codec, self._read)
        return replace(profile_of(self.spec, side), css_may_change=self.spec.maintenance is not None)

    def describe(self) -> dict[str, Any]:
        return {
            "element": self.element,
            "interlocking": self.interlocking,
            "protocol": self.codec.interface.protocol,
            "baseline": self.codec.baseline,
            "release": self.codec.release if self.codec.baseline == 4 else None,
            "big_endian_types": self.big_endian_types,
        }


def dialect_of(spec: ElementSpec) -> Dialect:
    return Dialect(spec.codec, spec.link.big_endian_types, spec.interlocking_id, spec.id, spec)


@dataclass(frozen=True)
class GivenSci:
    """What the user has said about the telegrams. A byte order of None is worked out."""

    baseline: int = 4
    big_endian_types: bool | None = None
    station: Station | None = None
    release: int = 2

    def recognise(self, data: bytes) -> tuple[Dialect, Side] | None:
        """Return the dialect and the telegram's sender, if its header tells them."""
        if not all(ends_of(data)):
            return None
        orders = (False, True) if self.big_endian_types is None else (self.big_endian_types,)
        for big_endian in orders:
            if found := self._in_station(data, big_endian) or self._by_protocol_type(data, big_endian):
                return found
        return None

    def read_single(self, data: bytes) -> tuple[Telegram, Codec]:
        """Decode a telegram that stands alone, or raise TelegramError.

        If no byte order is given, the station's holds, or else little-endian.
        """
        if owner := owner_of(data, self.station, self.big_endian_types):
            spec, side = owner
            reading = dialect_of(spec).read(side, data)
            if isinstance(reading, TelegramError):
                raise reading
            return reading, spec.codec
        if self.station and all(ends := ends_of(data)):
            why = f'neither "{ends[0]}" nor "{ends[1]}" is an element of the station'
            raise TelegramError("identifier", why)
        return self._read_by_protocol_type(
            data[:1] + data[2:0:-1] + data[3:] if self.big_endian_types else data
        )

    def _read_by_protocol_type(self, data: bytes) -> tuple[Telegram, Codec]:
        interface = BY_BYTE.get(data[0]) if data else None
        if interface is None:
            raise unknown_protocol_type(data)
        codec = telegrams.codec(interface, self.baseline, release=self.release)
        is_adjacent = interface in ADJACENT_INTERFACES
        if is_adjacent and codec.name_of(data) is None and _PLAIN_HEADER.match(data):
            if len(data) > LONGEST_TELEGRAM:
                why = f"a telegram has at most {LONGEST_TELEGRAM} bytes, and this one has {len(data)}"
                raise TelegramError("length", why)
            message_type = int.from_bytes(data[1:3], "little")
            codec = _opaque_codec(interface.byte, message_type, len(data) - HEADER_SIZE, self.baseline)
        try:
            telegram = codec.decode(data)
        except TelegramError as error:
            raise with_release_hint(error, codec, data, _RELEASE_OPTION) from None
        if self.release == 4:
            check_partners(telegram.name, is_adjacent=is_adjacent)
        return telegram, codec

    def read_alone(self, data: bytes) -> Telegram | TelegramError:
        """Decode a captured telegram that was not recognised."""
        try:
            return replace(self, station=self._station_of(data)).read_single(data)[0]
        except TelegramError as error:
            return error

    def _station_of(self, data: bytes) -> Station | None:
        """A capture may hold elements that the station lacks. They are read as without one."""
        return self.station if owner_of(data, self.station, None) else None

    def _in_station(self, data: bytes, big_endian: bool) -> tuple[Dialect, Side] | None:
        if (owner := owner_of(data, self.station, big_endian)) is None:
            return None
        spec, side = owner
        return (dialect_of(spec), side) if spec.codec.name_of(data) else None

    def _by_protocol_type(self, data: bytes, big_endian: bool) -> tuple[Dialect, Side] | None:
        if self._station_of(data):
            return None
        for interface in telegrams.INTERFACES.values():
            codec = _codec_of(interface, self.baseline, self.release, big_endian)
            if name := codec.name_of(data):
                sender, receiver = ends_of(data)
                if name.startswith("Cd_"):
                    return Dialect(codec, big_endian, sender, receiver), Side.INTERLOCKING
                return Dialect(codec, big_endian, receiver, sender), Side.ELEMENT
        return None
