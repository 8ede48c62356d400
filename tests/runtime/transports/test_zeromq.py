"""A plain DEALER against `serve`, with frames built by hand."""

import signal
import struct
import zlib
from contextlib import contextmanager

import pytest
import zmq

from tests.helpers import quick_station, serving, write_yaml

CONNECT, ACCEPT, HEARTBEAT, DISCONNECT = 1, 2, 4, 5


def frame(kind, element, number, confirmed=0, payload=b"", sequence=1):
    body = struct.pack("<BB20sIII", 1, kind, element.ljust(20, b"_"), number, sequence, confirmed) + payload
    return body + struct.pack("<I", zlib.crc32(body))


@contextmanager
def dealer(endpoint, routing_id=None):
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 30_000
        if routing_id:
            socket.routing_id = routing_id
        socket.connect(endpoint)
        yield socket


def answer(socket, element, number):
    socket.send(frame(CONNECT, element, number))
    return socket.recv()


def test_refusals(tmp_path):
    station = quick_station()
    station["link"] |= {"heartbeat": "1min", "timeout": "2min"}
    station["elements"]["SLOW"] = {"type": "point", "boot_time": "1h"}
    with serving(write_yaml(tmp_path / "s.yaml", station)) as server, dealer(server.endpoint) as socket:
        server.wait_for("W1", "-> INITIALISING")
        assert answer(socket, b"SLOW", 1) == frame(DISCONNECT, b"SLOW", 1, 1, b"\x03")
        assert answer(socket, b"W9", 2) == frame(DISCONNECT, b"W9", 2, 1, b"\x05")
        assert answer(socket, b"W1", 3) == frame(ACCEPT, b"W1", 3, 1)
        with dealer(server.endpoint) as second:
            assert answer(second, b"W1", 4) == frame(DISCONNECT, b"W1", 4, 1, b"\x04")


def test_junk_is_counted_and_dropped(tmp_path):
    good = frame(CONNECT, b"W1", 1)
    junk = [[b""], [b"hello"], [bytes(5000)], [good[:-1]], [good[:-4] + bytes(4)], [b"", good]] * 20
    station = write_yaml(tmp_path / "s.yaml", quick_station())
    with serving(station) as server, dealer(server.endpoint) as socket:
        server.wait_for("-> INITIALISING")
        for parts in junk:
            socket.send_multipart(parts)
        assert answer(socket, b"W1", 2) == frame(ACCEPT, b"W1", 2, 1)
        server.process.send_signal(signal.SIGTERM)
        server.wait_for(f"stopped; {len(junk)} frames were dropped")


@pytest.mark.parametrize("endpoint", ["tcp://127.0.0.1:0", "ipc://*"])
def test_a_second_dealer_with_the_same_routing_id_is_served_once_the_first_has_gone(
    tmp_path, monkeypatch, endpoint
):
    monkeypatch.chdir(tmp_path)  # ZeroMQ makes a folder for its socket there.
    station = quick_station(endpoint)
    station["link"] |= {"heartbeat": "1min", "timeout": "2min"}
    with (
        serving(write_yaml(tmp_path / "s.yaml", station)) as server,
        dealer(server.endpoint, b"box") as first,
    ):
        server.wait_for("-> INITIALISING")
        assert answer(first, b"W1", 1) == frame(ACCEPT, b"W1", 1, 1)
        with dealer(server.endpoint, b"box") as second:
            assert answer(second, b"W1", 2) == frame(DISCONNECT, b"W1", 2, 1, b"\x04")
            server.wait_for("Another peer is connected to W1")
            # The first is still heard and answered: a gap in its numbers ends its connection.
            first.send(frame(HEARTBEAT, b"W1", 1, 1, sequence=3))
            assert first.recv() == frame(DISCONNECT, b"W1", 1, 1, b"\x02", sequence=2)
            first.close()
            assert answer(second, b"W1", 3) == frame(ACCEPT, b"W1", 3, 1)
