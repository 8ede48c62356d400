"""The figures of real time. The simulator runs as `efes-sim serve`, in a process of its own."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import zmq

from efes_protocol.scp import Received, Transmit
from efes_protocol.scp.stub import StubInitiator
from efes_protocol.telegrams import INTERFACES, codec
from efes_protocol.units import HOUR
from tools.benchmark.figure import Figure, microseconds

_ECHO = """
import zmq
socket = zmq.Context().socket(zmq.ROUTER)
print(f"ready on tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", flush=True)
while True:
    socket.send_multipart(socket.recv_multipart())
"""
POINT = codec(INTERFACES["p"], 4)


@contextmanager
def server(*arguments: str) -> Iterator[tuple[subprocess.Popen[str], "zmq.Socket[bytes]"]]:
    """A process whose first line ends with its endpoint, and a DEALER connected to it."""
    with (
        subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as process,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as socket,
    ):
        try:
            assert process.stdout is not None
            socket.linger, socket.rcvtimeo, socket.hwm = 0, 10_000, 0
            socket.connect(process.stdout.readline().split()[-1])
            yield process, socket
        finally:
            process.kill()


@contextmanager
def served_points(count: int, **link: str) -> Iterator[tuple[subprocess.Popen[str], "zmq.Socket[bytes]"]]:
    point = {"type": "point", "boot_time": 0}
    station = {
        "link": {"endpoint": "tcp://127.0.0.1:0", **link},
        "elements": {f"W{n}": point for n in range(count)},
    }
    with TemporaryDirectory() as folder:
        path = Path(folder, "station.yaml")
        path.write_text(json.dumps(station))
        with server("-m", "efes_sim", "serve", "--quiet", str(path)) as served:
            yield served


def _timed_exchange(socket: "zmq.Socket[bytes]", frame: bytes) -> tuple[float, bytes]:
    time.sleep(0.0005)  # Both servers are asleep when asked, as they are in use.
    start = time.perf_counter()
    socket.send(frame)
    answer = socket.recv()
    return time.perf_counter() - start, answer


def round_trip() -> Iterator[Figure]:
    check = POINT.encode("Cd_PDI_Version_Check", "EIL01", "W0", {"pdi_version": 1})
    close = POINT.encode("Cd_Close_PDI", "EIL01", "W0", {"close_reason": "normal_close"})
    stub = StubInitiator("W0", HOUR, HOUR, lambda: 1)

    def frame_of(telegram: bytes | None) -> bytes:
        (output,) = stub.open(0) if telegram is None else stub.send(telegram, 0)
        assert isinstance(output, Transmit)
        return output.frame

    ours, bare = [], []
    with served_points(1, heartbeat="1h", timeout="2h") as (_, element), server("-c", _ECHO) as (_, echo):
        stub.receive(_timed_exchange(element, frame_of(None))[1], 0, 0)
        for _ in range(2000):
            frame = frame_of(check)
            seconds, answer = _timed_exchange(element, frame)
            (received,) = stub.receive(answer, 0, 0)
            assert isinstance(received, Received)
            assert POINT.decode(received.telegram).fields["result"] == "match"
            ours.append(seconds)
            element.send(frame_of(close))
            bare.append(_timed_exchange(echo, frame)[0])
    our_median, bare_median = statistics.median(ours), statistics.median(bare)
    detail = f"{microseconds(our_median)} / {microseconds(bare_median)}"
    yield Figure("live round trip / pyzmq echo", our_median / bare_median, detail, at_most=3)
