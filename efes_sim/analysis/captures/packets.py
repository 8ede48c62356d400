"""Finds the RaSTA frames in a pcap or pcapng file: in UDP datagrams and TCP streams, on any port.

There are three stages. `read_packets` reads the file. `FrameFinder` removes the link, IP and transport
headers. For TCP, a `TcpStream` for each direction puts the segments in order and cuts them into frames.
"""

import re
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from io import BufferedReader
from ipaddress import ip_address
from struct import Struct
from typing import Any, NamedTuple

import dpkt
from dpkt import pcapng
from dpkt.sll2 import SLL2

from efes_protocol.scp.rasta.codes import CHECK_CODE_SIZE
from efes_protocol.scp.rasta.pdu import FRAME_HEADER, MIN_FRAME_SIZE, PDU_TYPES
from efes_protocol.units import SECOND
from efes_sim.analysis.captures import magic
from efes_sim.base.files import InputError
from efes_sim.station.config.link import Address

_LONGEST_BLOCK = 16 * 2**20
_BYTE_ORDERS = {b"\x1a\x2b\x3c\x4d": ">", b"\x4d\x3c\x2b\x1a": "<"}
_OUTLINE = Struct("<H6xHH")  # the frame's length, the PDU's length, its type
_TYPE_OFFSET = 10
_ANY_TYPE = re.compile(b"|".join(re.escape(number.to_bytes(2, "little")) for number in PDU_TYPES))
_MOST_WAITING_SEGMENTS = 64
# Further off than any window that RaSTA could fill: the ports serve a new connection.
_FARTHEST = 2**24
_MOST_STREAMS = 8192


class Packet(NamedTuple):
    time: int
    link_type: int
    data: bytes


class _Interface(NamedTuple):
    link_type: int
    ticks_per_second: int
    offset: int


def read_packets(file: BufferedReader, name: str, warn: Callable[[str], object]) -> Iterator[Packet]:
    """Yield all packets up to a cut or to damage. Damage before the first packet raises InputError."""
    count = 0
    try:
        opening = _read_exactly(file, 4)
        read = _pcap if opening in magic.PCAP else _pcapng
        for packet in read(file, opening):
            count += 1
            yield packet
    except EOFError:
        warn(f"{name} is cut off after packet {count}; all that is whole was read")
    except (dpkt.Error, struct.error, ValueError, LookupError):
        if not count:
            raise InputError(f"{name} is damaged before its first packet. Copy or record it again.") from None
        warn(f"{name} is damaged after packet {count}; the rest is left out")


def _read_exactly(file: BufferedReader, size: int) -> bytes:
    if not 0 <= size <= _LONGEST_BLOCK:
        raise ValueError(size)
    data = file.read(size)
    if len(data) < size:
        raise EOFError
    return data


def _pcap(file: BufferedReader, opening: bytes) -> Iterator[Packet]:
    order, ticks_per_second = magic.PCAP[opening]
    header = (dpkt.pcap.LEFileHdr if order == "<" else dpkt.pcap.FileHdr)(opening + _read_exactly(file, 20))
    link_type = header.linktype & 0xFFFF  # The upper bits describe a frame check sequence.
    while file.peek(1):
        record = (dpkt.pcap.LEPktHdr if order == "<" else dpkt.pcap.PktHdr)(_read_exactly(file, 16))
        time = record.tv_sec * SECOND + record.tv_usec * SECOND // ticks_per_second
        yield Packet(time, link_type, _read_exactly(file, record.caplen))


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
        head = opening + _read_exactly(file, 12 - len(opening))
        if head.startswith(magic.PCAPNG) or not order:
            order = _BYTE_ORDERS[head[8:]]
        kind, length = struct.unpack_from(f"{order}II", head)
        data = head + _read_exactly(file, length - len(head))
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


def announced_length(data: bytes | bytearray) -> int:
    """Return the length of the frame that starts here, or 0 if this does not look like one."""
    if len(data) < _OUTLINE.size:
        return 0
    outer, inner, kind = _OUTLINE.unpack_from(data)
    fits = outer >= MIN_FRAME_SIZE and outer - FRAME_HEADER.size - inner in CHECK_CODE_SIZE.values()
    return outer if fits and kind in PDU_TYPES else 0


def distance(number: int, origin: int) -> int:
    """Return how far a 32-bit sequence number is ahead of `origin`. It is negative if it is behind."""
    return (number - origin + 2**31) % 2**32 - 2**31


class TcpStream:
    """One direction of a TCP connection. It is fed segments in any order, and returns whole frames.

    A segment that comes early waits for those before it. If the capture lacks them, the stream skips the gap
    and searches for the start of the next frame.
    """

    def __init__(self) -> None:
        self._next: int | None = None
        self._buffer = bytearray()
        self._waiting: dict[int, bytes] = {}

    @property
    def ends_within_a_frame(self) -> bool:
        return announced_length(self._buffer) > 0

    def feed(self, sequence: int, data: bytes, *, opens: bool = False) -> list[bytes]:
        frames = []
        if opens:
            sequence += 1  # A SYN uses up one sequence number.
        if self._next is None or opens or abs(distance(sequence, self._next)) > _FARTHEST:
            frames = self.give_up_waiting()
            self._next = sequence
            self._buffer.clear()
        if len(data) > len(self._waiting.get(sequence, b"")):
            self._waiting[sequence] = data
        frames += self._advance()
        if len(self._waiting) > _MOST_WAITING_SEGMENTS:
            frames += self._skip_gap()
        return frames

    def acknowledged(self, sequence: int) -> list[bytes]:
        """Stop waiting for what the receiver has acknowledged, since it will not be sent again."""
        frames = []
        while self._waiting and distance(sequence, self._earliest()) >= 0:
            frames += self._skip_gap()
        return frames

    def give_up_waiting(self) -> list[bytes]:
        frames = []
        while self._waiting:
            frames += self._skip_gap()
        return frames

    def _earliest(self) -> int:
        return min(self._waiting, key=lambda sequence: distance(sequence, self._next or 0))

    def _skip_gap(self) -> list[bytes]:
        self._next = self._earliest()
        self._buffer.clear()
        return self._advance()

    def _advance(self) -> list[bytes]:
        assert self._next is not None
        while self._waiting and (known := distance(self._next, first := self._earliest())) >= 0:
            news = self._waiting.pop(first)[known:]
            self._buffer += news
            self._next += len(news)
        return self._split()

    def _split(self) -> list[bytes]:
        frames, buffer = [], self._buffer
        while len(buffer) >= _OUTLINE.size and (length := announced_length(buffer)) <= len(buffer):
            if length:
                frames.append(bytes(buffer[:length]))
                del buffer[:length]
            else:
                match = _ANY_TYPE.search(buffer, _TYPE_OFFSET + 1)
                # Without a match, the last byte may still be the first of a type.
                next_type = match.start() if match else len(buffer) - 1
                del buffer[: next_type - _TYPE_OFFSET]
        return frames


def _bare_ip(data: bytes) -> Any:
    return (dpkt.ip6.IP6 if data[0] >> 4 == 6 else dpkt.ip.IP)(data)


# How to reach the IP packet, by the number of the link type in a capture file.
_LINK_TYPES: dict[int, Callable[[bytes], Any]] = {
    1: lambda data: dpkt.ethernet.Ethernet(data).data,  # Ethernet
    113: lambda data: _behind_cooked(dpkt.sll.SLL(data)),  # Linux cooked v1
    276: lambda data: _behind_cooked(SLL2(data)),  # Linux cooked v2
    **dict.fromkeys((0, 108), lambda data: _bare_ip(data[4:])),  # Loopback
    **dict.fromkeys((12, 14, 101, 228, 229), _bare_ip),  # Raw IP
}


def _behind_cooked(header: Any) -> Any:
    if header.ethtype in (dpkt.ethernet.ETH_TYPE_8021Q, dpkt.ethernet.ETH_TYPE_8021AD):
        return dpkt.ethernet.Ethernet(bytes(12) + header.ethtype.to_bytes(2) + bytes(header.data)).data
    return header.data


class Flow(NamedTuple):
    """One direction of the traffic between two ports."""

    transport: str
    source: Address
    destination: Address

    def __str__(self) -> str:
        return f"{self.transport} {self.source} > {self.destination}"


class FrameFinder:
    """Takes the packets of a capture in order, and finds the RaSTA frames in them."""

    def __init__(self) -> None:
        self.unknown_link_types: Counter[int] = Counter()
        self._streams: dict[Flow, TcpStream] = {}

    def frames_in(self, packet: Packet) -> Iterator[tuple[Flow, bytes]]:
        """Yield the frames that this packet holds or completes."""
        ip = self._ip_in(packet)
        segment = ip.data if isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6) else None
        if isinstance(segment, dpkt.udp.UDP) and announced_length(segment.data):
            yield _flow("udp", ip.src, segment.sport, ip.dst, segment.dport), segment.data
        elif isinstance(segment, dpkt.tcp.TCP):
            yield from self._reassemble(_flow("tcp", ip.src, segment.sport, ip.dst, segment.dport), segment)

    def finish(self) -> Iterator[tuple[Flow, bytes]]:
        """Yield the frames that still wait behind a missing TCP segment."""
        for flow, stream in self._streams.items():
            yield from ((flow, frame) for frame in stream.give_up_waiting())

    def unfinished(self) -> list[Flow]:
        return [flow for flow, stream in self._streams.items() if stream.ends_within_a_frame]

    def _ip_in(self, packet: Packet) -> Any:
        if packet.link_type not in _LINK_TYPES:
            self.unknown_link_types[packet.link_type] += 1
            return None
        try:
            return _LINK_TYPES[packet.link_type](packet.data)
        except Exception:  # dpkt's parsers of other protocols raise all sorts on damaged bytes.
            return None

    def _reassemble(self, flow: Flow, segment: Any) -> Iterator[tuple[Flow, bytes]]:
        back = Flow("tcp", flow.destination, flow.source)
        if segment.flags & dpkt.tcp.TH_ACK and back in self._streams:
            yield from ((back, frame) for frame in self._streams[back].acknowledged(segment.ack))
        # Put last, so that the stream which has been silent longest is the one to be forgotten.
        stream = self._streams[flow] = self._streams.pop(flow, TcpStream())
        if len(self._streams) > _MOST_STREAMS:
            del self._streams[next(iter(self._streams))]
        opens = bool(segment.flags & dpkt.tcp.TH_SYN)
        yield from ((flow, frame) for frame in stream.feed(segment.seq, segment.data, opens=opens))


@lru_cache(4096)
def _flow(transport: str, source: bytes, source_port: int, destination: bytes, port: int) -> Flow:
    return Flow(
        transport, Address(str(ip_address(source)), source_port), Address(str(ip_address(destination)), port)
    )
