"""Turns telegrams into bytes and back, for one interface of one baseline and release."""

from collections.abc import Mapping
from copy import copy
from functools import cache
from typing import Any, NamedTuple

from efes_protocol.telegrams.errors import TelegramError
from efes_protocol.telegrams.fields import ValueCodes, names_by_code
from efes_protocol.telegrams.generic import GENERIC, GENERIC_RELEASE4
from efes_protocol.telegrams.header import HEADER_SIZE, build_header, parse_header
from efes_protocol.telegrams.layout import Interface, Layout, with_replacements
from efes_protocol.telegrams.overrides import overridden
from efes_protocol.telegrams.payload import Payload


class Telegram(NamedTuple):
    """A decoded telegram. Its fields are those of the payload: names, integers, hex strings and lists."""

    name: str
    protocol: str
    sender: str
    receiver: str
    fields: Mapping[str, Any]


class Codec:
    """The telegrams of one interface in one baseline and release, the generic ones included."""

    def __init__(
        self,
        interface: Interface,
        baseline: int,
        *,
        release: int = 2,
        big_endian_types: bool = False,
        big_endian_integers: bool = False,
        message_types: Mapping[str, int] | None = None,
        value_codes: ValueCodes | None = None,
    ) -> None:
        check_edition(baseline, release)
        self.interface = interface
        self.baseline = baseline
        self.release = release
        generic = with_replacements(GENERIC[baseline], GENERIC_RELEASE4 if release == 4 else ())
        layouts = {each.name: each for each in (*generic, *interface.layouts_of(baseline, release))}
        if message_types or value_codes:
            layouts = overridden(layouts, message_types or {}, value_codes or {})
        self.layouts: Mapping[str, Layout] = layouts
        self._big_endian_types = big_endian_types
        self._big_endian_integers = big_endian_integers
        self._message_types = message_types
        self._value_codes = value_codes
        self._by_release = {release: self}
        self._payloads = {name: Payload(layout, big_endian_integers) for name, layout in layouts.items()}
        names = names_by_code({n: each.message_type for n, each in layouts.items()}, 0xFFFF, "message type")
        self._names_by_opening = {self._opening(code): name for code, name in names.items()}

    def with_big_endian_types(self) -> "Codec":
        """This codec with all its other options, but with the message type high byte first."""
        twin = copy(self)
        twin._big_endian_types = True
        twin._by_release = {self.release: twin}
        twin._names_by_opening = {twin._opening(each.message_type): n for n, each in self.layouts.items()}
        return twin

    def for_release(self, release: int) -> "Codec":
        """This codec with all its options, but with the layouts of that release."""
        if release not in self._by_release:
            self._by_release[release] = Codec(
                self.interface,
                self.baseline,
                release=release,
                big_endian_types=self._big_endian_types,
                big_endian_integers=self._big_endian_integers,
                message_types=self._message_types,
                value_codes=self._value_codes,
            )
        return self._by_release[release]

    def other_release_for(self, data: bytes) -> int | None:
        """The other release of Baseline 4, if the bytes are a sound telegram in it."""
        other = 2 if self.release == 4 else 4
        try:
            self.for_release(other).decode(data)
        except (TelegramError, ValueError):  # Baseline 3 has no other, and codes may be for one release only.
            return None
        return other

    def encode(self, name: str, sender: str, receiver: str, fields: Mapping[str, Any] | None = None) -> bytes:
        """Build a telegram. Combinations are not judged, so that a tester can send an improper one."""
        payload = self._payloads.get(name)
        if payload is None:
            raise ValueError(f"{self._title} has no telegram {name!r}; it has: {', '.join(self.layouts)}")
        message_type = payload.layout.message_type
        header = build_header(self.interface.byte, message_type, sender, receiver, self._big_endian_types)
        return header + payload.build(fields or {})

    def decode(self, data: bytes) -> Telegram:
        """Read any bytes, or raise `TelegramError`. Form is judged before content."""
        name = self._names_by_opening.get(data[:3])
        if name is None or len(data) < HEADER_SIZE:
            raise self._header_error(data)
        _, _, sender, receiver = parse_header(data[:HEADER_SIZE], self._big_endian_types)
        if not (sender and receiver):
            raise TelegramError("identifier", f"{name} names no {'receiver' if sender else 'sender'}", name)
        fields = self._payloads[name].parse(data[HEADER_SIZE:])
        return Telegram(name, self.interface.protocol, sender, receiver, fields)

    def name_of(self, data: bytes) -> str | None:
        """The telegram that the first three bytes announce, whether or not the rest is valid."""
        return self._names_by_opening.get(data[:3])

    @property
    def _title(self) -> str:
        return f"SCI-{self.interface.protocol.upper()} of Baseline {self.baseline}"

    def _opening(self, message_type: int) -> bytes:
        type_bytes = message_type.to_bytes(2, "big" if self._big_endian_types else "little")
        return bytes([self.interface.byte]) + type_bytes

    def _header_error(self, data: bytes) -> TelegramError:
        if len(data) < HEADER_SIZE:
            return too_short(data, self.name_of(data))
        header = parse_header(data[:HEADER_SIZE], self._big_endian_types)
        if header.protocol_byte != self.interface.byte:
            why = f"the protocol type is 0x{data[0]:02X}, but {self._title} has 0x{self.interface.byte:02X}"
            return TelegramError("protocol_type", why)
        why = f"{self._title} has no message type 0x{header.message_type:04X}"
        if swapped := self.name_of(bytes([data[0], data[2], data[1]])):
            why += f"; with its two bytes swapped it would be {swapped}"
        return TelegramError("message_type", why)


@cache
def codec(interface: Interface, baseline: int, *, release: int = 2) -> Codec:
    """The shared codec with no options set."""
    return Codec(interface, baseline, release=release)


def check_edition(baseline: int, release: int) -> None:
    if baseline not in GENERIC:
        raise ValueError(f"the baseline must be {' or '.join(map(str, GENERIC))}, not {baseline!r}")
    if release not in (2, 4):
        raise ValueError(f"the release must be 2 or 4, not {release!r}")
    if release == 4 and baseline != 4:
        raise ValueError(f"Release 4 belongs to Baseline 4, not to Baseline {baseline}")


def too_short(data: bytes, name: str | None = None) -> TelegramError:
    return TelegramError("length", f"the header needs {HEADER_SIZE} bytes, but only {len(data)} came", name)
