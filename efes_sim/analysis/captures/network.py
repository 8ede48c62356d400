"""Finds the RaSTA frames in packets, by their outline and on any port."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from ipaddress import ip_address
from typing import Any, NamedTuple

import dpkt
from dpkt.sll2 import SLL2

from efes_sim.analysis.captures.packets import Packet
from efes_sim.analysis.captures.tcp import TcpStream, announced_length
from efes_sim.station.config.address import Address

_MOST_STREAMS = 8192


def _bare_ip(data: bytes) -> Any:
    return (dpkt.ip6.IP6 if data[0] >> 4 == 6 else dpkt.ip.IP)(data)


# By the numbers that capture files use.
_LINK_TYPES: dict[int, Callable[[bytes], Any]] = {
    1: lambda data: dpkt.ethernet.Ethernet(data).data,
    113: lambda data: _behind_cooked(dpkt.sll.SLL(data)),
    276: lambda data: _behind_cooked(SLL2(data)),
    **dict.fromkeys((0, 108), lambda data: _bare_ip(data[4:])),
    **dict.fromkeys((12, 14, 101, 228, 229), _bare_ip),
}


def _behind_cooked(header: Any) -> Any:
    if header.ethtype in (dpkt.ethernet.ETH_TYPE_8021Q, dpkt.ethernet.ETH_TYPE_8021AD):
        return dpkt.ethernet.Ethernet(bytes(12) + header.ethtype.to_bytes(2) + bytes(header.data)).data
    return header.data


class Route(NamedTuple):
    transport: str
    source: Address
    destination: Address

    def __str__(self) -> str:
        return f"{self.transport} {self.source} > {self.destination}"


class FrameFinder:
    def __init__(self) -> None:
        self.unknown_link_types: Counter[int] = Counter()
        self._streams: dict[Route, TcpStream] = {}

    def frames_in(self, packet: Packet) -> Iterator[tuple[Route, bytes]]:
        """The frames that this packet holds or completes."""
        ip = self._ip_in(packet)
        segment = ip.data if isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6) else None
        if isinstance(segment, dpkt.udp.UDP) and announced_length(segment.data):
            yield _route("udp", ip.src, segment.sport, ip.dst, segment.dport), segment.data
        elif isinstance(segment, dpkt.tcp.TCP):
            yield from self._reassemble(_route("tcp", ip.src, segment.sport, ip.dst, segment.dport), segment)

    def finish(self) -> Iterator[tuple[Route, bytes]]:
        """The frames that still wait behind a missing TCP segment."""
        for route, stream in self._streams.items():
            yield from ((route, frame) for frame in stream.give_up_waiting())

    def unfinished(self) -> list[Route]:
        return [route for route, stream in self._streams.items() if stream.ends_within_a_frame]

    def _ip_in(self, packet: Packet) -> Any:
        if packet.link_type not in _LINK_TYPES:
            self.unknown_link_types[packet.link_type] += 1
            return None
        try:
            return _LINK_TYPES[packet.link_type](packet.data)
        except Exception:  # dpkt's parsers of other protocols raise all sorts on damaged bytes.
            return None

    def _reassemble(self, route: Route, segment: Any) -> Iterator[tuple[Route, bytes]]:
        back = Route("tcp", route.destination, route.source)
        if segment.flags & dpkt.tcp.TH_ACK and back in self._streams:
            yield from ((back, frame) for frame in self._streams[back].acknowledged(segment.ack))
        # Put last, so that the stream which has been silent longest is the one to be forgotten.
        stream = self._streams[route] = self._streams.pop(route, TcpStream())
        if len(self._streams) > _MOST_STREAMS:
            del self._streams[next(iter(self._streams))]
        opens = bool(segment.flags & dpkt.tcp.TH_SYN)
        yield from ((route, frame) for frame in stream.feed(segment.seq, segment.data, opens=opens))


@lru_cache(4096)
def _route(transport: str, source: bytes, source_port: int, destination: bytes, port: int) -> Route:
    return Route(
        transport, Address(str(ip_address(source)), source_port), Address(str(ip_address(destination)), port)
    )
