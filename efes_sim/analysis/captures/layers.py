"""Removes the headers of links, tags, tunnels and IP from a packet, down to its innermost UDP or TCP.

Each function takes the bytes that start with one header, and hands the rest to the function for the next.
dpkt reads only UDP and TCP here: it knows few of the tunnels, and takes all that GRE carries for Ethernet.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import dpkt

from efes_sim.analysis.captures.outline import announced_length

RAW_IP = 101  # A link type
_ETHERNET = 0x6558  # The EtherType for a whole Ethernet frame.
_ERSPAN_1_OR_2 = 0x88BE
_GRE_CHECKSUM, _GRE_KEY, _GRE_SEQUENCE = 0x8000, 0x2000, 0x1000
_VXLAN_FLAGS = b"\x08\x00\x00\x00"
_CISCO_ISL = (b"\x01\x00\x0c\x00\x00", b"\x03\x00\x0c\x00\x00")


class Segment(NamedTuple):
    """A UDP datagram or a TCP segment, as dpkt reads it, and the IP addresses around it."""

    source: bytes
    destination: bytes
    content: Any


class Unread(NamedTuple):
    """The protocol at which reading stopped."""

    protocol: str


Innermost = Segment | Unread


def innermost(link_type: int, packet: bytes) -> Innermost:
    """Read a packet whose link type is one of LINK_TYPES."""
    try:
        return LINK_TYPES[link_type](packet)
    except (struct.error, IndexError, RecursionError, dpkt.Error):
        return Unread("a damaged header")


def _ethernet(data: bytes) -> Innermost:
    if data.startswith(_CISCO_ISL):
        data = data[26:]
    return _typed(data[12:])


def _typed(data: bytes) -> Innermost:
    """Read an EtherType and what follows it."""
    return _by_ether_type(int.from_bytes(data[:2]), data[2:])


def _by_ether_type(ether_type: int, data: bytes) -> Innermost:
    if ether_type not in _ETHER_TYPES:
        return Unread(f"EtherType {ether_type:#06x}")
    return _ETHER_TYPES[ether_type](data)


def _mpls(data: bytes) -> Innermost:
    position = 4
    while not data[position - 2] & 1:  # The last label has this bit.
        position += 4
    # Nothing says what follows. It is IP, or Ethernet with or without a control word.
    for read, start in ((_ip, position), (_ethernet, position + 4), (_ethernet, position)):
        if isinstance(found := read(data[start:]), Segment):
            return found
    return Unread("MPLS")


def _ip(data: bytes) -> Innermost:
    version = data[0] >> 4
    if version == 4:
        length, fragment, protocol, source, destination = struct.unpack_from(">2xH2xHxB2x4s4s", data)
        if fragment & 0x1FFF:
            return Unread("IP fragments")
        # A network card that cuts TCP into segments itself leaves the length at 0.
        return _in_ip(source, destination, protocol, data[(data[0] & 0x0F) * 4 : length or None])
    if version == 6:
        length, protocol, source, destination = struct.unpack_from(">4xHBx16s16s", data)
        return _in_ip(source, destination, protocol, data[40:][: length or None])
    return Unread(f"IP version {version}")


def _in_ip(source: bytes, destination: bytes, protocol: int, data: bytes) -> Innermost:
    match protocol:
        case dpkt.ip.IP_PROTO_TCP:
            return Segment(source, destination, dpkt.tcp.TCP(data))
        case dpkt.ip.IP_PROTO_UDP:
            datagram = dpkt.udp.UDP(data)
            return _in_udp_tunnel(datagram.dport, datagram.data) or Segment(source, destination, datagram)
        case dpkt.ip.IP_PROTO_GRE:
            return _gre(data)
        case dpkt.ip.IP_PROTO_IPIP | dpkt.ip.IP_PROTO_IP6:
            return _ip(data)
        case dpkt.ip.IP_PROTO_HOPOPTS | dpkt.ip.IP_PROTO_ROUTING | dpkt.ip.IP_PROTO_DSTOPTS:
            return _in_ip(source, destination, data[0], data[(data[1] + 1) * 8 :])
        case dpkt.ip.IP_PROTO_AH:
            return _in_ip(source, destination, data[0], data[(data[1] + 2) * 4 :])
        case dpkt.ip.IP_PROTO_FRAGMENT if int.from_bytes(data[2:4]) >> 3 == 0:
            return _in_ip(source, destination, data[0], data[8:])
        case dpkt.ip.IP_PROTO_ICMP | dpkt.ip.IP_PROTO_ICMP6:
            return ICMP
        case dpkt.ip.IP_PROTO_ESP:
            return IPSEC
    return Unread(f"IP protocol {protocol}")


def _in_udp_tunnel(port: int, data: bytes) -> Segment | None:
    """RaSTA may use any port, so a datagram counts as a tunnel only if UDP or TCP is found inside."""
    read = _UDP_TUNNELS.get(port)
    if data.startswith(_VXLAN_FLAGS):
        read = _vxlan
    if read is None or announced_length(data):
        return None
    try:
        found = read(data)
    except (struct.error, IndexError, dpkt.Error):
        return None
    return found if isinstance(found, Segment) else None


def _gre(data: bytes) -> Innermost:
    flags, ether_type = struct.unpack_from(">HH", data)
    size = 4 + 4 * (flags & (_GRE_CHECKSUM | _GRE_KEY | _GRE_SEQUENCE)).bit_count()
    if ether_type != _ERSPAN_1_OR_2:
        return _by_ether_type(ether_type, data[size:])
    if flags & _GRE_SEQUENCE:  # Type II has a header of its own, and type I has none.
        size += 8
    return _ethernet(data[size:])


def _erspan_3(data: bytes) -> Innermost:
    (flags,) = struct.unpack_from(">10xH", data)
    has_subheader, carries_ip = flags & 1, flags >> 10 & 0x1F == 2
    rest = data[20:] if has_subheader else data[12:]
    return _ip(rest) if carries_ip else _ethernet(rest)


def _vxlan(data: bytes) -> Innermost:
    return _ethernet(data[8:])


def _geneve(data: bytes) -> Innermost:
    return _by_ether_type(int.from_bytes(data[2:4]), data[8 + (data[0] & 0x3F) * 4 :])


# An ICMP error quotes the packet that caused it, so a frame in it is not traffic that we miss.
ICMP = Unread("ICMP")
IPSEC = Unread("IPsec")

_Reader = Callable[[bytes], Innermost]
LINK_TYPES: dict[int, _Reader] = {
    1: _ethernet,
    113: lambda data: _typed(data[14:]),  # Linux cooked v1
    276: lambda data: _typed(data[:2] + data[20:]),  # Linux cooked v2
    **dict.fromkeys((0, 108), lambda data: _ip(data[4:])),  # Loopback
    **dict.fromkeys((12, 14, RAW_IP, 228, 229), _ip),
}
# PRP needs no entry: its trailer lies beyond the length that IP gives.
_ETHER_TYPES: dict[int, _Reader] = {
    **dict.fromkeys((0x0800, 0x86DD), _ip),
    **dict.fromkeys((0x8100, 0x88A8, 0x9100, 0x9200), lambda data: _typed(data[2:])),  # VLAN
    **dict.fromkeys((0x8847, 0x8848), _mpls),
    0x892F: lambda data: _typed(data[4:]),  # HSR
    0x22EB: _erspan_3,
    _ETHERNET: _ethernet,
}
_UDP_TUNNELS: dict[int, _Reader] = {4789: _vxlan, 8472: _vxlan, 6081: _geneve, 4754: _gre, 6635: _mpls}
