"""Strangers on our own loopback ports, for longer than a timeout, beside an established connection."""

import socket
from contextlib import ExitStack, suppress
from random import Random

import trio
import zmq

from efes_protocol.scp.rasta import Rasta
from efes_protocol.scp.stub_frames import Kind, build_frame
from efes_protocol.telegrams.header import pack_identifier
from tests.helpers import live_testbed, until_established

ROUNDS, FRAMES_PER_ROUND = 250, 40


def stub_stranger(runtime, stack):
    """It never reads the refusals either."""
    dealer = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.DEALER))
    dealer.linger, dealer.rcvhwm, dealer.rcvbuf = 0, 1, 1024
    dealer.connect(runtime.transports[0].address)
    connects = [build_frame(Kind.CONNECT, pack_identifier(name), 7, 1, 0) for name in ("W1", "W9")]

    def send(frame):
        with suppress(zmq.Again):
            dealer.send(frame, zmq.NOBLOCK)

    return send, [*connects, Random(0).randbytes(50), b""]


def rasta_stranger(runtime, stack):
    ports = [each for each in runtime.transports if each.listens and each.channels[0].end.side == "element"]
    kind = socket.SOCK_DGRAM if ports[0].scheme == "udp" else socket.SOCK_STREAM
    sockets = [stack.enter_context(socket.socket(type=kind)) for _ in ports]
    for each, port in zip(sockets, ports, strict=True):
        each.connect(port.bound)
        each.setblocking(False)

    def send(frame):
        for each in sockets:
            with suppress(BlockingIOError):
                each.send(frame)

    requests = [Rasta(*ids).open(0)[0].frame for ids in ((1, 2), (0x60, 0x61))]
    return send, [b"\x32\0" + Random(0).randbytes(48), *requests]


async def flood(link, stranger):
    station = {"link": {"retry_pause": "50ms", **link}, "elements": {"W1": {"type": "point", "boot_time": 0}}}
    testbed, records = live_testbed(station), []
    simulation = testbed.simulation
    async with testbed.live() as runtime:
        runtime.call(simulation.start)
        await until_established(simulation)
        simulation.trace.listen(records.append)
        with ExitStack() as stack:
            send, frames = stranger(runtime, stack)
            for _ in range(ROUNDS):
                for frame in frames * (FRAMES_PER_ROUND // len(frames)):
                    send(frame)
                await trio.sleep(0.01)
        simulation.trace.close()
    assert not [record for record in records if record.kind == "scp"], link
    assert 0 < sum(record.kind == "discard" for record in records) < 200


async def test_junk_and_requests_to_connect_cost_no_connection():
    free = {"protocol": "rasta", "element_addresses": [0, 0], "interlocking_addresses": [0, 0]}
    with trio.fail_after(120):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(flood, {}, stub_stranger)
            for transport in ("udp", "tcp"):
                nursery.start_soon(flood, free | {"transport": transport}, rasta_stranger)
