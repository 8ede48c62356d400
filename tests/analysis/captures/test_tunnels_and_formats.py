"""Tunnels, other formats of file, and damaged frames. The headers follow RFC 2784, 7348 and IEC 62439-3."""

import gzip
import struct

import pytest

from efes_sim.base.files import InputError
from tests.analysis.captures.tools import Decoded, capture_of, frame, ipv4, pcap, position, tcp, tshark, udp

LEFT = position(2)
INNER = ipv4(udp(frame(1, LEFT)))


def ethernet(ether_type, payload):
    return bytes(12) + ether_type.to_bytes(2) + payload


def gre(flags, ether_type, payload):
    return ethernet(0x0800, ipv4(struct.pack(">HH", flags, ether_type) + payload, 47))


def to_port(port, payload):
    return ethernet(0x0800, ipv4(struct.pack(">HHH2x", 40000, port, 8 + len(payload)) + payload))


FRAMED = ethernet(0x0800, INNER)
TUNNELS = {
    "gre": gre(0, 0x0800, INNER),
    "gre with a key": gre(0x2000, 0x6558, bytes(4) + FRAMED),
    "erspan 1": gre(0, 0x88BE, FRAMED),
    "erspan 2": gre(0x1000, 0x88BE, bytes(4) + b"\x10" + bytes(7) + FRAMED),
    "erspan 3": gre(0x1000, 0x22EB, bytes(4) + b"\x20" + bytes(11) + FRAMED),
    "vxlan": to_port(4789, b"\x08" + bytes(7) + FRAMED),
    "geneve": to_port(6081, b"\0\0\x65\x58" + bytes(4) + FRAMED),
    "hsr": ethernet(0x892F, struct.pack(">HHH", len(INNER) + 6, 1, 0x0800) + INNER),
    "mpls": ethernet(0x8847, b"\x00\x10\x01\x40" + INNER),
    "ip in ip": ethernet(0x0800, ipv4(INNER, 4)),
}


@pytest.mark.parametrize("name", TUNNELS)
def test_rasta_in_a_tunnel_is_read(tmp_path, name):
    decoded = Decoded(pcap(tmp_path / "x", [TUNNELS[name]], 1))
    assert (decoded.telegrams(), decoded.warnings) == ([LEFT.hex()], "")


def test_tshark_finds_the_same_datagram_in_each_tunnel(tmp_path):
    rows = tshark(pcap(tmp_path / "x", TUNNELS.values(), 1), "udp.payload")
    assert [payloads.split(",")[-1] for (payloads,) in rows] == [frame(1, LEFT).hex()] * len(TUNNELS)


@pytest.mark.parametrize(
    ("packet", "name"),
    [
        (ethernet(0x8864, bytes(8) + INNER), "EtherType 0x8864"),
        (to_port(2152, bytes(8) + INNER), "UDP port 2152"),
    ],
)
def test_rasta_in_an_unknown_tunnel_is_named(tmp_path, packet, name):
    decoded = Decoded(pcap(tmp_path / "x", [packet, FRAMED], 1))
    assert f"{name}, which efes-sim cannot read" in decoded.warnings
    with pytest.raises(InputError, match="could be judged"):
        Decoded(pcap(tmp_path / "x", [packet], 1))


def test_a_capture_with_a_short_snapshot_length_is_no_pass(tmp_path):
    assert (
        "only the start of 2 frames"
        in Decoded(pcap(tmp_path / "x", [INNER, INNER[:60], INNER[:60]])).warnings
    )
    with pytest.raises(InputError, match="could be judged"):
        Decoded(pcap(tmp_path / "x", [INNER[:60]] * 2))


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack(f"<II{len(body)}sI", kind, len(body) + 12, body, len(body) + 12)


def test_a_comment_that_is_not_utf8_hides_no_packet(tmp_path):
    comment = struct.pack("<HH4s4x", 1, 4, "grün".encode("latin-1"))
    content = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1) + comment)
    content += block(1, struct.pack("<H6x", 101) + comment)
    for number in range(3):
        data = ipv4(udp(frame(number, LEFT)))
        content += block(
            6, struct.pack("<12xII", len(data), len(data)) + data + bytes(-len(data) % 4) + comment
        )
    (tmp_path / "x").write_bytes(content)
    assert Decoded(tmp_path / "x").telegrams() == [LEFT.hex()] * 3


def test_a_modified_pcap_is_read_also_when_it_is_compressed(tmp_path):
    content = struct.pack("<IHH8xII", 0xA1B2CD34, 2, 4, 65535, 101)
    content += struct.pack("<8xII8x", len(INNER), len(INNER)) + INNER
    (tmp_path / "x").write_bytes(gzip.compress(content))
    assert Decoded(tmp_path / "x").telegrams() == [LEFT.hex()]


@pytest.mark.parametrize(
    ("start", "name"), [(b"GMBU", "NetMon"), (b"snoop\0\0\0", "snoop"), (b"\1\2", "editcap")]
)
def test_another_format_is_named(tmp_path, start, name):
    (tmp_path / "x").write_bytes(start + bytes(200) + FRAMED)
    with pytest.raises(InputError, match=name):
        Decoded(tmp_path / "x")


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize(("byte", "why"), [(0, "redundancy layer"), (8, "safety layer"), (11, "wrong type")])
def test_a_frame_with_a_wrong_length_or_type_is_a_bad_frame(tmp_path, place, byte, why):
    frames = [bytearray(frame(number, LEFT)) for number in range(3)]
    frames[place][byte] -= 7
    decoded = Decoded(capture_of(tmp_path, *map(bytes, frames)))
    (bad,) = decoded["bad_frame"]
    assert (bad["packet"], decoded["capture"][0]["other_packets"]) == (place + 1, 0)
    assert why in bad["why"]


def test_a_wrong_safety_length_is_a_bad_frame_on_tcp_too(tmp_path):
    frames = [bytearray(frame(number, LEFT)) for number in range(3)]
    frames[1][8] -= 7
    decoded = Decoded(pcap(tmp_path / "x", [ipv4(tcp(1, b"".join(frames)), 6)]))
    assert (len(decoded["bad_frame"]), len(decoded["pdu"])) == (1, 2)
