"""Reads the packets of a pcap or pcapng file.

dpkt's readers are not used: they know one interface only, and give up at a comment that is not UTF-8.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from gzip import BadGzipFile, GzipFile
from io import BufferedReader
from typing import NamedTuple

from efes_protocol.units import SECOND
from efes_sim.analysis.captures import magic
from efes_sim.base.files import InputError

_LONGEST_BLOCK = 16 * 2**20
_LONGEST_PACKET = 2**18  # libpcap's limit
_BYTE_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
# pcapng's types of block, and the options of an interface that set its clock.
_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14
# The interface, the two halves of the time, and the number of bytes that were captured.
_PACKET_HEADERS = {_PACKET: "IIII4x", _OLD_PACKET: "H2xIII4x"}

Stream = BufferedReader | GzipFile


class Packet(NamedTuple):
    time: int
    link_type: int
    data: bytes


class _Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset: int


class CaptureFile:
    """A capture that is open at its start."""

    def __init__(self, stream: Stream, name: str) -> None:
        self.name = name
        # Whether damage has kept the rest of the file from being read.
        self.is_damaged = False
        self._stream = stream

    def packets(self, warn: Callable[[str], object]) -> Iterator[Packet]:
        """Yield all packets up to a cut or to damage. Either before the first packet raises InputError."""
        count = 0
        try:
            opening = _read_exactly(self._stream, 4)
            read = _pcap if opening in magic.PCAP else _pcapng
            for packet in read(self._stream, opening):
                count += 1
                yield packet
            return
        except EOFError:
            fault, result = "cut off", "all that is whole was read"
        except (struct.error, ValueError, LookupError, BadGzipFile, zlib.error):
            self.is_damaged = True
            fault, result = "damaged", "the rest is left out"
        if not count:
            raise InputError(f"{self.name} is {fault} before its first packet. Copy or record it again.")
        warn(f"{self.name} is {fault} after packet {count}; {result}")


def _read_exactly(stream: Stream, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return data


def _pcap(stream: Stream, opening: bytes) -> Iterator[Packet]:
    order, ticks_per_second, header_sizes = magic.PCAP[opening]
    (link_type,) = struct.unpack(f"{order}16xI", _read_exactly(stream, 20))
    link_type &= 0xFFFF  # The upper bits describe a frame check sequence.
    sample = stream.peek(_LONGEST_PACKET)
    header_size = max(header_sizes, key=lambda size: _bytes_that_fit(sample, order, ticks_per_second, size))
    is_first = True
    while stream.peek(1):
        header = _read_exactly(stream, header_size)
        seconds, ticks, captured, length = struct.unpack_from(f"{order}4I", header)
        # After a crash, a file can end in zeros.
        if captured > _LONGEST_PACKET or not (is_first or any(header)):
            raise ValueError(captured)
        data = stream.read(captured)
        if len(data) < captured:
            raise ValueError(captured) if captured > length else EOFError
        yield Packet(seconds * SECOND + ticks * SECOND // ticks_per_second, link_type, data)
        is_first = False


def _bytes_that_fit(sample: bytes, order: str, ticks_per_second: int, header_size: int) -> int:
    """Return how far the sample reads as whole packets, if their headers have this size."""
    position = 0
    while position + header_size <= len(sample):
        ticks, captured, length = struct.unpack_from(f"{order}4x3I", sample, position)
        end = position + header_size + captured
        if ticks >= ticks_per_second or not 0 < captured <= length <= _LONGEST_PACKET or end > len(sample):
            break
        position = end
    # One packet fits any size of header, unless the file ends with it.
    is_proof = position == len(sample) or position > header_size + _first_length(sample, order)
    return position if is_proof else 0


def _first_length(sample: bytes, order: str) -> int:
    return int.from_bytes(sample[8:12], "little" if order == "<" else "big")


def _pcapng(stream: Stream, opening: bytes) -> Iterator[Packet]:
    interfaces: list[_Interface] = []
    time = 0
    for kind, order, body in _blocks(stream, opening):
        if kind == _SECTION:
            interfaces = []
        elif kind == _INTERFACE:
            interfaces.append(_interface(body, order))
        elif kind in _PACKET_HEADERS:
            layout = order + _PACKET_HEADERS[kind]
            interface, high, low, captured = struct.unpack_from(layout, body)
            (data,) = struct.unpack_from(f"{captured}s", body, struct.calcsize(layout))
            link_type, ticks_per_second, offset = interfaces[interface]
            time = (high << 32 | low) * SECOND // ticks_per_second + offset
            yield Packet(time, link_type, data)
        elif kind == _SIMPLE_PACKET:  # It has no time of its own.
            yield Packet(time, interfaces[0].link_type, body[4:])


def _blocks(stream: Stream, opening: bytes) -> Iterator[tuple[int, str, bytes]]:
    """Yield each block's type, byte order and body. A block has its length before and after the body."""
    order = ""
    while opening:
        head = opening + _read_exactly(stream, 12 - len(opening))
        if head.startswith(magic.PCAPNG) or not order:
            order = _BYTE_ORDERS[head[8:]]
        kind, length = struct.unpack_from(f"{order}II", head)
        if not len(head) <= length <= _LONGEST_BLOCK:
            raise ValueError(length)
        data = head + stream.read(length - len(head))
        if len(data) < length and not _ends_early(data, order):
            raise EOFError
        if len(data) < length or data[-4:] != head[4:8]:
            raise ValueError(length)
        yield kind, order, data[8:-4]
        opening = stream.read(4)


def _ends_early(block: bytes, order: str) -> bool:
    """Whether a block that seems cut off has its closing length, so that the opening one is damaged."""
    ends = range(32, len(block) + 1, 4)
    return any(block[end - 4 : end] == struct.pack(f"{order}I", end) for end in ends)


def _interface(body: bytes, order: str) -> _Interface:
    (link_type,) = struct.unpack_from(f"{order}H6x", body)
    resolution, offset, position = 6, 0, 8
    while position + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}HH", body, position)
        value = body[position + 4 : position + 4 + size]
        if code == _RESOLUTION and len(value) == 1:
            resolution = value[0]
        elif code == _OFFSET and len(value) == 8:
            (offset,) = struct.unpack(f"{order}q", value)
        position += 4 + size + -size % 4
    base = 2 if resolution & 0x80 else 10
    return _Interface(link_type, base ** (resolution & 0x7F), offset * SECOND)
