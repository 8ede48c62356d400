"""Finds the RaSTA frames in the packets of a capture: in UDP datagrams and TCP streams, on any port.

For TCP, a `TcpStream` for each direction puts the segments in order and cuts them into frames.
"""

from collections import Counter, deque
from collections.abc import Iterator
from functools import lru_cache
from ipaddress import ip_address
from typing import Any, NamedTuple

import dpkt

from efes_sim.analysis.captures import layers
from efes_sim.analysis.captures.files import Packet
from efes_sim.analysis.captures.outline import (
    ANY_TYPE,
    OUTLINE,
    TYPE_OFFSET,
    announced_length,
    frames_within,
    has_one_right_length,
)
from efes_sim.station.config.link import Address

_MOST_WAITING_SEGMENTS = 64
# Further off than any window that RaSTA could fill: the ports serve a new connection.
_FARTHEST = 2**24
_MOST_STREAMS = 8192
_LONGEST_DAMAGED_FRAME = 2048
# Datagrams are kept while their flow may still turn out to be RaSTA: this many each, for this many flows.
_MOST_DOUBTFUL_DATAGRAMS = 16
_MOST_DOUBTFUL_FLOWS = 1024


def distance(number: int, origin: int) -> int:
    """Return how far a 32-bit sequence number is ahead of `origin`. It is negative if it is behind."""
    return (number - origin + 2**31) % 2**32 - 2**31


class TcpStream:
    """One direction of a TCP connection. It is fed segments in any order, and returns whole frames.

    A segment that comes early waits for those before it. If the capture lacks them, the stream skips the gap
    and searches for the start of the next frame. It does the same after a frame with a damaged outline, which
    it returns too.
    """

    def __init__(self) -> None:
        self._next: int | None = None
        self._buffer = bytearray()
        self._waiting: dict[int, bytes] = {}
        # Whether the buffer starts where a frame has ended.
        self._in_step = False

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
            self._in_step = False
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
        self._in_step = False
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
        while len(buffer) >= OUTLINE.size and (length := announced_length(buffer)) <= len(buffer):
            if length:
                frames.append(bytes(buffer[:length]))
                del buffer[:length]
                self._in_step = True
            else:
                damaged = _up_to_next_frame(bytes(buffer[:_LONGEST_DAMAGED_FRAME]))
                if self._in_step or has_one_right_length(damaged):
                    frames.append(damaged)
                self._in_step = False
                match = ANY_TYPE.search(buffer, TYPE_OFFSET + 1)
                # Without a match, the last byte may still be the first of a type.
                next_type = match.start() if match else len(buffer) - 1
                del buffer[: next_type - TYPE_OFFSET]
        return frames


def _up_to_next_frame(data: bytes) -> bytes:
    return data[: next((start for start, _ in frames_within(data)), len(data))]


class Flow(NamedTuple):
    """One direction of the traffic between two ports."""

    transport: str
    source: Address
    destination: Address

    @property
    def back(self) -> "Flow":
        return Flow(self.transport, self.destination, self.source)

    def __str__(self) -> str:
        return f"{self.transport} {self.source} > {self.destination}"


class Found(NamedTuple):
    """A frame, sound or not, and the number and time of the packet that completed it."""

    flow: Flow
    frame: bytes
    packet: int
    time: int


class FrameFinder:
    """Takes the packets of a capture in order, and finds the RaSTA frames in them.

    Two ports that have exchanged one frame are taken to carry nothing else. So each of their datagrams is a
    frame, however damaged it is, and so are the last ones before that first frame.
    """

    def __init__(self) -> None:
        self.unknown_link_types: Counter[int] = Counter()
        # The packets that hold a frame inside a protocol that we cannot read, by that protocol.
        self.hidden: Counter[str] = Counter()
        self.ipsec_packets = 0
        self._streams: dict[Flow, TcpStream] = {}
        self._rasta_flows: dict[Flow, None] = {}
        self._doubtful: dict[Flow, deque[Found]] = {}

    def frames_in(self, packet: Packet, number: int, now: int) -> list[Found]:
        """Return the frames that this packet holds, completes or shows to be frames."""
        if packet.link_type not in layers.LINK_TYPES:
            self.unknown_link_types[packet.link_type] += 1
            return []
        inner = layers.innermost(packet.link_type, packet.data)
        if inner == layers.IPSEC:
            self.ipsec_packets += 1
        elif isinstance(inner, layers.Segment):
            source, destination, segment = inner
            if isinstance(segment, dpkt.udp.UDP):
                flow = _flow("udp", source, segment.sport, destination, segment.dport)
                return self._in_datagram(Found(flow, segment.data, number, now))
            flow = _flow("tcp", source, segment.sport, destination, segment.dport)
            return [Found(*each, number, now) for each in self._reassemble(flow, segment)]
        elif inner != layers.ICMP:
            self._look_inside(inner.protocol, packet.data)
        return []

    def finish(self) -> Iterator[tuple[Flow, bytes]]:
        """Yield the frames that still wait behind a missing TCP segment."""
        for flow, stream in self._streams.items():
            yield from ((flow, frame) for frame in stream.give_up_waiting())

    def unfinished(self) -> list[Flow]:
        return [flow for flow, stream in self._streams.items() if stream.ends_within_a_frame]

    def _in_datagram(self, datagram: Found) -> list[Found]:
        flow, data = datagram.flow, datagram.frame
        if not data:
            return []
        if flow in self._rasta_flows:
            return [datagram]
        if announced_length(data) or has_one_right_length(data):
            earlier: list[Found] = []
            for direction in (flow, flow.back):
                _put_last(self._rasta_flows, direction, None, _MOST_STREAMS)
                earlier += self._doubtful.pop(direction, ())
            return [*sorted(earlier, key=lambda each: each.packet), datagram]
        self._look_inside(f"an unknown protocol on UDP port {flow.destination.port}", data)
        if len(data) <= _LONGEST_DAMAGED_FRAME:
            kept = self._doubtful.get(flow) or deque(maxlen=_MOST_DOUBTFUL_DATAGRAMS)
            kept.append(datagram)
            _put_last(self._doubtful, flow, kept, _MOST_DOUBTFUL_FLOWS)
        return []

    def _look_inside(self, protocol: str, data: bytes) -> None:
        if any(len(frame) == announced_length(frame) for _, frame in frames_within(data)):
            self.hidden[protocol] += 1

    def _reassemble(self, flow: Flow, segment: Any) -> Iterator[tuple[Flow, bytes]]:
        back = flow.back
        if segment.flags & dpkt.tcp.TH_ACK and back in self._streams:
            yield from ((back, frame) for frame in self._streams[back].acknowledged(segment.ack))
        stream = self._streams.get(flow) or TcpStream()
        _put_last(self._streams, flow, stream, _MOST_STREAMS)
        opens = bool(segment.flags & dpkt.tcp.TH_SYN)
        yield from ((flow, frame) for frame in stream.feed(segment.seq, segment.data, opens=opens))


def _put_last(flows: dict[Flow, Any], flow: Flow, value: object, limit: int) -> None:
    """Store the value. Beyond the limit, forget the flow that was stored longest ago."""
    flows.pop(flow, None)
    flows[flow] = value
    if len(flows) > limit:
        del flows[next(iter(flows))]


@lru_cache(4096)
def _flow(transport: str, source: bytes, source_port: int, destination: bytes, port: int) -> Flow:
    return Flow(
        transport, Address(str(ip_address(source)), source_port), Address(str(ip_address(destination)), port)
    )
