"""The packets of a pcap or pcapng file, one at a time.

dpkt reads the blocks. Its own file readers are not used: they take every packet to be of the first
interface, trust each length field, and hand out a cut-off packet as if it were whole.
"""

import struct
from collections.abc import Callable, Iterator
from io import BufferedReader
from typing import Any, NamedTuple

import dpkt
from dpkt import pcapng

from efes_protocol.units import SECOND
from efes_sim.analysis.captures import magic
from efes_sim.base.files import InputError

_LONGEST_BLOCK = 16 * 2**20
_BYTE_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}


class Packet(NamedTuple):
    time: int
    link_type: int
    data: bytes


class _Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset: int


def read_packets(file: BufferedReader, name: str, warn: Callable[[str], object]) -> Iterator[Packet]:
    """All packets up to a cut or to damage. Damage before the first packet raises InputError."""
    count = 0
    try:
        opening = _take(file, 4)
        for packet in _pcap(file, opening) if opening in magic.PCAP else _pcapng(file, opening):
            count += 1
            yield packet
    except EOFError:
        warn(f"{name} is cut off after packet {count}; all that is whole was read")
    except (dpkt.Error, struct.error, ValueError, LookupError):
        if not count:
            raise InputError(f"{name} is damaged before its first packet. Copy or record it again.") from None
        warn(f"{name} is damaged after packet {count}; the rest is left out")


def _take(file: BufferedReader, size: int) -> bytes:
    if not 0 <= size <= _LONGEST_BLOCK:
        raise ValueError(size)
    data = file.read(size)
    if len(data) < size:
        raise EOFError
    return data


def _pcap(file: BufferedReader, opening: bytes) -> Iterator[Packet]:
    order, ticks_per_second = magic.PCAP[opening]
    header = (dpkt.pcap.LEFileHdr if order == "<" else dpkt.pcap.FileHdr)(opening + _take(file, 20))
    link_type = header.linktype & 0xFFFF  # The upper bits describe a frame check sequence.
    while file.peek(1):
        record = (dpkt.pcap.LEPktHdr if order == "<" else dpkt.pcap.PktHdr)(_take(file, 16))
        time = record.tv_sec * SECOND + record.tv_usec * SECOND // ticks_per_second
        yield Packet(time, link_type, _take(file, record.caplen))


def _pcapng(file: BufferedReader, opening: bytes) -> Iterator[Packet]:
    interfaces: list[_Interface] = []
    time = 0
    for kind, order, data in _blocks(file, opening):
        if kind == pcapng.PCAPNG_BT_SHB:
            interfaces = []
        elif kind == pcapng.PCAPNG_BT_IDB:
            interfaces.append(_interface(_parse("InterfaceDescriptionBlock", order, data), order))
        elif kind in (pcapng.PCAPNG_BT_EPB, pcapng.PCAPNG_BT_PB):
            block = _parse(
                "PacketBlock" if kind == pcapng.PCAPNG_BT_PB else "EnhancedPacketBlock", order, data
            )
            link_type, ticks_per_second, offset = interfaces[block.iface_id]
            time = (block.ts_high << 32 | block.ts_low) * SECOND // ticks_per_second + offset
            yield Packet(time, link_type, block.pkt_data)
        elif kind == pcapng.PCAPNG_BT_SPB:  # It has no time of its own.
            yield Packet(time, interfaces[0].link_type, data[12:-4])


def _blocks(file: BufferedReader, opening: bytes) -> Iterator[tuple[int, str, bytes]]:
    order = ""
    while opening:
        head = opening + _take(file, 12 - len(opening))
        if head.startswith(magic.PCAPNG) or not order:
            order = _BYTE_ORDERS[head[8:]]
        kind, length = struct.unpack_from(f"{order}II", head)
        data = head + _take(file, length - len(head))
        if data[-4:] != head[4:8]:
            raise ValueError(length)
        yield kind, order, data
        opening = file.read(4)


def _parse(name: str, order: str, data: bytes) -> Any:
    return getattr(pcapng, f"{name}LE" if order == "<" else name)(data)


def _interface(block: Any, order: str) -> _Interface:
    options = {option.code: option.data for option in block.opts}
    resolution = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
    (offset,) = struct.unpack(f"{order}q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    base = 2 if resolution & 0x80 else 10
    return _Interface(block.linktype, base ** (resolution & 0x7F), offset * SECOND)
