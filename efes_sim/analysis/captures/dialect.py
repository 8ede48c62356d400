"""Works out from a telegram who is talking, and with which codec."""

from dataclasses import dataclass, replace
from typing import Any

from efes_protocol import telegrams
from efes_protocol.telegrams import Codec, Telegram, TelegramError
from efes_sim.analysis.captures.single import ends_of, owner_of, read_single
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import Profile, reader
from efes_sim.checks.monitor.adapter import profile_of
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends.telegram_check import read_telegram


@dataclass
class Dialect:
    codec: Codec
    big_endian_types: bool
    interlocking: str
    element: str
    spec: ElementSpec | None = None
    # Only generic telegrams are sure to name the element itself rather than one of its parts.
    element_is_certain: bool = False

    def read(self, sent_by: Side, data: bytes) -> Telegram | TelegramError:
        if self.spec:
            return read_telegram(self.spec, sent_by, data)
        name = self.codec.name_of(data)
        if not self.element_is_certain and name and self.codec.layouts[name].generic and all(ends_of(data)):
            self.element, self.element_is_certain = ends_of(data)[sent_by is Side.INTERLOCKING], True
        return reader(self.codec, self.interlocking, self.element)(sent_by, data)

    def profile(self, side: Side) -> Profile:
        if self.spec is None:
            return Profile(side, self.codec, self.read)
        return replace(profile_of(self.spec, side), css_may_change=self.spec.maintenance is not None)

    def describe(self) -> dict[str, Any]:
        return {
            "element": self.element,
            "interlocking": self.interlocking,
            "protocol": self.codec.interface.protocol,
            "baseline": self.codec.baseline,
            "big_endian_types": self.big_endian_types,
        }


@dataclass(frozen=True)
class GivenSci:
    """What the user has said about the telegrams. A byte order of None is worked out."""

    baseline: int = 4
    big_endian_types: bool | None = None
    station: Station | None = None

    def recognise(self, data: bytes) -> tuple[Dialect, Side] | None:
        """The dialect and the telegram's sender, if its header tells them."""
        if not all(ends_of(data)):
            return None
        orders = (False, True) if self.big_endian_types is None else (self.big_endian_types,)
        for big_endian in orders:
            if found := self._in_station(data, big_endian) or self._by_protocol_type(data, big_endian):
                return found
        return None

    def read_alone(self, data: bytes) -> Telegram | TelegramError:
        """For a telegram that was not recognised."""
        try:
            return read_single(data, self.baseline, self.big_endian_types, self._station_of(data))[0]
        except TelegramError as error:
            return error

    def _station_of(self, data: bytes) -> Station | None:
        """A capture may hold elements that the station lacks. They are read as without one."""
        return self.station if owner_of(data, self.station, None) else None

    def _in_station(self, data: bytes, big_endian: bool) -> tuple[Dialect, Side] | None:
        if (owner := owner_of(data, self.station, big_endian)) is None:
            return None
        spec, side = owner
        dialect = Dialect(spec.codec, big_endian, spec.interlocking_id, spec.id, spec)
        return (dialect, side) if spec.codec.name_of(data) else None

    def _by_protocol_type(self, data: bytes, big_endian: bool) -> tuple[Dialect, Side] | None:
        for interface in () if self._station_of(data) else telegrams.INTERFACES.values():
            codec = telegrams.codec(interface, self.baseline)
            codec = codec.with_big_endian_types() if big_endian else codec
            if name := codec.name_of(data):
                sender, receiver = ends_of(data)
                if name.startswith("Cd_"):
                    return Dialect(codec, big_endian, sender, receiver), Side.INTERLOCKING
                return Dialect(codec, big_endian, receiver, sender), Side.ELEMENT
        return None
