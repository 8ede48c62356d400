"""The packets of gRPC against bytes written from its wire format, and the rules of a stream."""

import gzip
import zlib

import pytest

from efes_protocol.scp import Established, Failed, Received, Terminated, Transmit
from efes_protocol.scp.grpc.packets import MAX_PACKET, PacketError, PacketReader, Status, pack_packet
from efes_protocol.scp.grpc.stream import ACCEPT, OPEN, GrpcStream, end_frame


def packet(message, flag=0):
    return bytes([flag]) + len(message).to_bytes(4, "big") + message


@pytest.mark.parametrize(
    ("size", "head"), [(44, "00 0000002e 0a 2c"), (127, "00 00000081 0a 7f"), (300, "00 0000012f 0a ac02")]
)
def test_a_packet_is_a_head_and_field_1(size, head):
    assert pack_packet(b"t" * size) == bytes.fromhex(head) + b"t" * size


def test_packets_may_arrive_in_any_pieces():
    reader, data = PacketReader(), pack_packet(b"one") + pack_packet(b"x" * 200)
    assert [each for byte in data for each in reader.feed(bytes([byte]))] == [b"one", b"x" * 200]
    assert list(reader.feed(data)) == [b"one", b"x" * 200]


@pytest.mark.parametrize(
    ("message", "telegram"),
    [
        ("", ""),
        ("10 9601  0a02 abcd  1d 01020304  21 0102030405060708  2a01 ff", "abcd"),
        ("0a01 01  0a01 02", "02"),
        ("0a01 01  13 0a01 02 14", "01"),
        ("08 05", ""),
    ],
)
def test_a_message_is_read_as_protobuf_does(message, telegram):
    assert list(PacketReader().feed(packet(bytes.fromhex(message)))) == [bytes.fromhex(telegram)]


@pytest.mark.parametrize("compress", [gzip.compress, zlib.compress])
def test_a_compressed_packet_is_read(compress):
    assert list(PacketReader().feed(packet(compress(b"\x0a\x02hi"), 1))) == [b"hi"]


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (packet(b"", 2), Status.INTERNAL),
        (packet(b"\x0a\x05abc"), Status.INTERNAL),
        (packet(b"\x10" + b"\xff" * 11), Status.INTERNAL),
        (packet(b"\x0f"), Status.INTERNAL),
        (packet(b"\x00\x00"), Status.INTERNAL),
        (packet(b"\x13"), Status.INTERNAL),
        (b"\x00" + (MAX_PACKET + 1).to_bytes(4, "big"), Status.RESOURCE_EXHAUSTED),
        (packet(zlib.compress(bytes(10**6)), 1), Status.RESOURCE_EXHAUSTED),
        (packet(b"snappy", 1), Status.UNIMPLEMENTED),
        (packet(zlib.compress(b"\x0a\x02hi")[:-3], 1), Status.UNIMPLEMENTED),
    ],
)
def test_a_bad_packet_is_refused_after_the_good_one_before_it(data, status):
    telegrams = PacketReader().feed(pack_packet(b"good") + data)
    assert next(telegrams) == b"good"
    with pytest.raises(PacketError) as error:
        next(telegrams)
    assert error.value.status is status


def serving():
    server = GrpcStream(is_client=False)
    server.open(0)
    assert server.receive(OPEN, "first", 0) == (Transmit(ACCEPT, "first"), Established())
    return server


def test_a_second_stream_is_refused_and_cannot_touch_the_first():
    server = serving()
    assert server.receive(OPEN, "second", 0) == (Transmit(end_frame("busy"), "second"),)
    assert not server.receive(pack_packet(b"t"), "second", 0)
    assert not server.receive(end_frame("cancelled"), "second", 0)
    assert server.receive(pack_packet(b"t"), "first", 0) == [Received(b"t")]


def test_the_shortest_cut_ends_the_stream_since_it_may_have_lost_a_telegram():
    server = serving()
    server.set_cut(True, 7)
    assert not server.send(b"lost", 7)
    server.set_cut(False, 7)
    assert not server.send(b"behind a gap", 7)
    assert not server.receive(pack_packet(b"t"), "first", 7)
    assert server.deadline == 7
    assert server.wake(7) == [Transmit(end_frame("cut"), "first"), Terminated("cut", by_partner=False)]


def test_a_cut_ends_an_attempt_and_allows_no_other():
    client = GrpcStream(is_client=True)
    ((_, route, _),) = client.open(0)
    client.set_cut(True, 1)
    assert client.wake(1) == (Transmit(end_frame("cut"), route), Failed("cut"))
    assert not client.receive(ACCEPT, route, 2)
    assert client.open(3) == (Failed("cut"),)
