"""Decodes captured telegrams: finds their sender and codec, and has a monitor judge each end."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from efes_protocol import telegrams
from efes_protocol.telegrams import Codec, Telegram, TelegramError
from efes_protocol.telegrams.header import HEADER_SIZE, RECEIVER, SENDER, unpack_identifier
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.record import with_header
from efes_sim.checks.monitor import EndProfile, Monitor, ProtocolViolation, reader
from efes_sim.checks.monitor.adapter import profile_of
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends.telegram_check import read_telegram

Emit = Callable[[str, dict[str, Any]], None]


def read_single(
    data: bytes, baseline: int, big_endian: bool | None, station: Station | None
) -> tuple[Telegram, Codec]:
    """Decode a telegram that stands alone, or raise TelegramError.

    If no byte order is given, the station's holds, or else little-endian.
    """
    if owner := owner_of(data, station, big_endian):
        spec, side = owner
        reading = read_telegram(spec, side, data)
        if isinstance(reading, TelegramError):
            raise reading
        return reading, spec.codec
    if station and all(ends := ends_of(data)):
        raise TelegramError("identifier", f'neither "{ends[0]}" nor "{ends[1]}" is an element of the station')
    swapped = data[:1] + data[2:0:-1] + data[3:]
    telegram = telegrams.decode(swapped if big_endian else data, baseline)
    return telegram, telegrams.codec(telegrams.INTERFACES[telegram.protocol], baseline)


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
    """How the telegrams of one conversation are read, and who its two ends are."""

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
            sender, receiver = ends_of(data)
            self.element = sender if sent_by is Side.ELEMENT else receiver
            self.element_is_certain = True
        return reader(self.codec, self.interlocking, self.element)(sent_by, data)

    def profile(self, side: Side) -> EndProfile:
        if self.spec is None:
            return EndProfile(side, self.codec, self.read)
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
        """Return the dialect and the telegram's sender, if its header tells them."""
        if not all(ends_of(data)):
            return None
        orders = (False, True) if self.big_endian_types is None else (self.big_endian_types,)
        for big_endian in orders:
            if found := self._in_station(data, big_endian) or self._by_protocol_type(data, big_endian):
                return found
        return None

    def read_alone(self, data: bytes) -> Telegram | TelegramError:
        """Decode a telegram that was not recognised."""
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
        if self._station_of(data):
            return None
        for interface in telegrams.INTERFACES.values():
            codec = telegrams.codec(interface, self.baseline)
            if big_endian:
                codec = codec.with_big_endian_types()
            if name := codec.name_of(data):
                sender, receiver = ends_of(data)
                if name.startswith("Cd_"):
                    return Dialect(codec, big_endian, sender, receiver), Side.INTERLOCKING
                return Dialect(codec, big_endian, receiver, sender), Side.ELEMENT
        return None


class SciFollower:
    """Decodes the telegrams of one conversation, and runs a monitor for each of its ends.

    The Conversation drives it, and names the ends by their RaSTA ids. The first telegram that can be
    recognised gives them their sides.
    """

    def __init__(self, given: GivenSci, emit: Emit) -> None:
        self.dialect: Dialect | None = None
        self.sides: dict[int, Side] = {}
        self._given = given
        self._emit = emit
        self._monitors: list[Monitor] = []
        # Kept for the monitors, which cannot be made before the first telegram.
        self._established_at: int | None = None
        self._is_down = False

    def established(self, now: int) -> None:
        self._established_at, self._is_down = now, False
        for monitor in self._monitors:
            monitor.scp_established(now)

    def terminated(self, now: int, asked_by: int | None = None) -> None:
        self._is_down = True
        for monitor in self._monitors:
            monitor.scp_terminated(now, None if asked_by is None else self.sides[asked_by])

    def lose_track(self) -> None:
        """Telegrams may be missing, so go on as in a capture that starts here."""
        self._established_at, self._is_down = None, False
        self._monitors = []

    def wake(self, now: int) -> None:
        for monitor in self._monitors:
            monitor.wake(now)

    def telegram(self, now: int, sender: int, receiver: int, data: bytes) -> None:
        if self.dialect is None and (found := self._given.recognise(data)):
            self.dialect, side = found
            self.sides = {sender: side, receiver: side.partner}
        if self.dialect is None:
            self._established_at = None
            self._emit_telegram(sender, data, self._given.read_alone(data))
            return
        self._emit_telegram(sender, data, self.dialect.read(self.sides[sender], data))
        if not self._monitors and not self._is_down:
            self._monitors = [Monitor(self.dialect.profile(side), self._on_finding) for side in BOTH_SIDES]
            if self._established_at is not None:
                self.established(self._established_at)
        for monitor in self._monitors:
            monitor.telegram(now, self.sides[sender], data)

    def _emit_telegram(self, sender: int, data: bytes, reading: Telegram | TelegramError) -> None:
        side = self.sides.get(sender)
        entry = {"sender": sender, "side": side and side.value, "name": reading.name, "hex": data.hex()}
        if isinstance(reading, TelegramError):
            why = reading.why + self._hint(data, reading)
            self._emit("telegram", entry | {"error": reading.error_class, "cause": reading.cause, "why": why})
        else:
            self._emit("telegram", entry | {"fields": with_header(reading)})

    def _hint(self, data: bytes, error: TelegramError) -> str:
        if self.dialect is None and error.cause == "protocol_type":
            return "; an adjacent system or a kind of your own needs --station"
        if error.cause in ("length", "value") or error.name is None:
            other = 3 if self._given.baseline == 4 else 4
            big_endian = self.dialect.big_endian_types if self.dialect else self._given.big_endian_types
            with suppress(TelegramError):
                read_single(data, other, big_endian, None)
                return "" if self._given.station else f"; --baseline {other} would fit"
        return ""

    def _on_finding(self, finding: ProtocolViolation) -> None:
        self._emit("finding", dict(finding.to_data()))
