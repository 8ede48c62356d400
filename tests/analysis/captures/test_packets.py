"""Files, link layers and TCP."""

import struct
from contextlib import suppress
from itertools import pairwise
from random import Random

import pytest
from hypothesis import given, strategies as st

from efes_sim.analysis.captures.packets import TcpStream
from efes_sim.base.files import InputError
from tests.analysis.captures.tools import (
    Decoded,
    capture_of,
    command,
    frame,
    ipv4,
    ipv6,
    pcap,
    position,
    record,
    tcp,
    udp,
)

LEFT = position(2)
V4, V6 = ipv4(udp(frame(1, LEFT))), ipv6(udp(frame(1, LEFT)))
FRAMES = [frame(n, position(1 + n % 2)) for n in range(1, 7)]
STREAM = b"".join(FRAMES)
SIZE = len(FRAMES[0])
LINKS = {
    "ethernet": (1, bytes(12) + b"\x08\x00" + V4 + b"tail"),
    "ethernet-ipv6": (1, bytes(12) + b"\x86\xdd" + V6),
    "vlan": (1, bytes(12) + b"\x81\x00\x00\x05\x08\x00" + V4),
    "two-vlans": (1, bytes(12) + b"\x88\xa8\x00\x05\x81\x00\x00\x06\x08\x00" + V4),
    "cooked": (113, bytes(14) + b"\x08\x00" + V4),
    "cooked-vlan": (113, bytes(14) + b"\x81\x00\x00\x05\x08\x00" + V4),
    "cooked-v2": (276, b"\x86\xdd" + bytes(18) + V6),
    "loopback": (0, b"\x02\x00\x00\x00" + V4),
    "raw": (101, V6),
}


@pytest.mark.parametrize("link", LINKS)
def test_link_layers(tmp_path, link):
    link_type, packet = LINKS[link]
    decoded = Decoded(pcap(tmp_path / "x", [b"", packet, packet[:30]], link_type))
    assert (decoded.telegrams(), decoded["capture"][0]["other_packets"]) == ([LEFT.hex()], 2)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("magic", "time"), [(0xA1B2C3D4, 1e-3), (0xA1B23C4D, 1e-6)])
def test_kinds_of_pcap(tmp_path, order, magic, time):
    decoded = Decoded(pcap(tmp_path / "x", [ipv4(udp(b"other traffic")), V4], order=order, magic=magic))
    assert [(each["t"], each["packet"]) for each in decoded["telegram"]] == [(time, 2)]


@pytest.mark.parametrize("order", "<>")
def test_each_pcapng_interface_has_its_own_link_type_and_clock(tmp_path, order):
    def block(kind, layout, *values, tail=b""):
        body = struct.pack(order + layout, *values) + tail + bytes(-len(tail) % 4)
        length = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + length + body + length

    ethernet, raw = LINKS["ethernet"][1], ipv4(udp(frame(2, position(1))))
    (tmp_path / "x").write_bytes(
        block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)
        + block(1, "H2xI", 1, 0)
        + block(1, "H2xIHHB3x4x", 101, 0, 9, 1, 9)
        + block(6, "5I", 0, 0, 10**6, len(ethernet), len(ethernet), tail=ethernet)
        + block(6, "5I", 1, 0, 3 * 10**9, len(raw), len(raw), tail=raw)
    )
    assert [each["t"] for each in Decoded(tmp_path / "x")["telegram"]] == [0, 2]


def test_an_unknown_link_type_is_named(tmp_path):
    assert "link type 147" in Decoded(pcap(tmp_path / "x", [V4], 147)).warnings


def test_a_cut_off_capture_gives_all_that_is_whole(tmp_path):
    for path in (capture_of(tmp_path, *FRAMES), record(tmp_path)[0]):
        packets = Decoded(path)["capture"][0]["packets"]
        path.write_bytes(path.read_bytes()[:-5])
        decoded = Decoded(path)
        assert (decoded.exit_code, decoded["capture"][0]["frames"]) == (0, packets - 1)
        assert f"cut off after packet {packets - 1}" in decoded.warnings


def test_a_short_snap_length_is_named(tmp_path):
    (bad,) = Decoded(pcap(tmp_path / "x", [V4[:-9]]))["bad_frame"]
    assert bad["why"] == f"only {SIZE - 9} of its {SIZE} bytes are in the packet"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_damage_gives_no_traceback(tmp_path, transport):
    path, _ = record(tmp_path, {"transport": transport, "safety_code": "none"})
    sound, random, codes = path.read_bytes()[:4000], Random(1), set()
    for _ in range(40):
        data = bytearray(sound)
        for _ in range(random.choice([1, 5, 30])):
            data[random.randrange(4, len(data))] = random.randrange(256)
        path.write_bytes(data)
        with suppress(InputError):
            codes.add(command("decode", path).exit_code)
    assert codes == {0, 1}


def test_tcp_from_mid_stream_with_a_repeat_and_a_swap(tmp_path):
    pieces = [(40, 150), (100, 200), (300, len(STREAM) - 9), (200, 300)]
    decoded = Decoded(pcap(tmp_path / "x", [ipv4(tcp(a - 120, STREAM[a:b]), 6) for a, b in pieces]))
    assert [each["sn"] for each in decoded["pdu"]] == [2, 3, 4, 5]
    assert "ends within a frame" in decoded.warnings


@given(st.sets(st.integers(1, len(STREAM) - 1), max_size=40), st.randoms(use_true_random=False))
def test_segments_in_any_size_and_order_give_each_frame_once(cuts, random):
    bounds = sorted({0, *cuts, len(STREAM)})
    pieces = [(start, STREAM[start:end]) for start, end in pairwise(bounds)] * 2
    random.shuffle(pieces)
    stream = TcpStream()
    stream.feed(2**32 - 101, b"", opens=True)
    assert [each for start, data in pieces for each in stream.feed((start - 100) % 2**32, data)] == FRAMES


def test_a_segment_that_only_the_capture_lost_is_not_waited_for():
    stream = TcpStream()
    assert stream.feed(0, STREAM[: SIZE + 20]) == FRAMES[:1]
    assert stream.feed(SIZE + 30, STREAM[SIZE + 30 :]) == stream.acknowledged(SIZE + 20) == []
    assert stream.acknowledged(len(STREAM)) == FRAMES[2:]
