"""Many points in one `serve` process, driven from this one over the stub."""

import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count

import psutil
import zmq

from efes_protocol.scp import Established, Failed, Output, Received, Terminated, Transmit
from efes_protocol.scp.stub import StubInitiator
from efes_protocol.scp.stub_frames import addressee
from efes_protocol.telegrams.header import pack_identifier
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.station.config.reader import MAX_ELEMENTS
from tools.benchmark.figure import Figure
from tools.benchmark.live import POINT, served_points

_HEARTBEAT, _TIMEOUT = 300 * MILLISECOND, 1800 * MILLISECOND
_BETWEEN_COMMANDS = 10 * MILLISECOND
_BETWEEN_CONNECTS = 3 * MILLISECOND
_TIME_TO_SETTLE = 20 * SECOND
_MEGABYTE = 10**6


def _now() -> int:
    return time.perf_counter_ns() // 1000


@dataclass
class _Point:
    name: str
    stub: StubInitiator
    booked: int | None = None
    target: str = "right"
    asked_at: int | None = None


@dataclass
class _Result:
    established: int = 0
    lost: int = 0
    answer_times: list[int] = field(default_factory=list)
    unanswered: int = 0
    megabytes: list[float] = field(default_factory=list)
    # Shares of one core, which tell whose limit was met.
    server_load: float = 0
    driver_load: float = 0

    @property
    def p99(self) -> float:
        times = self.answer_times
        return statistics.quantiles(times, n=100)[-1] / MILLISECOND if len(times) > 1 else float("inf")


class _Driver:
    """The least of an interlocking. An answer is the first position report after a command to move."""

    def __init__(self, socket: "zmq.Socket[bytes]", points: int) -> None:
        self.result = _Result()
        self._socket = socket
        numbers = count(1).__next__
        self._points = {
            pack_identifier(name): _Point(name, StubInitiator(name, _HEARTBEAT, _TIMEOUT, numbers))
            for name in (f"W{number}" for number in range(points))
        }
        self._ready: dict[str, _Point] = {}  # The one that has rested longest comes first.
        self._wakes: list[tuple[int, bytes]] = []

    def connect(self) -> None:
        for point in self._points.values():
            self._handle(point, point.stub.open(_now()))
            self._attend_until(_now() + _BETWEEN_CONNECTS)
        deadline = _now() + _TIME_TO_SETTLE
        while len(self._ready) + self.result.lost < len(self._points) and _now() < deadline:
            self._attend_until(_now() + _BETWEEN_COMMANDS)

    def command(self, duration: int) -> None:
        start = _now()
        for due in range(start, start + duration, _BETWEEN_COMMANDS):
            self._attend_until(due)
            if self._ready:
                self._move(self._ready.pop(next(iter(self._ready))))
        self._attend_until(_now() + SECOND)

    def _move(self, point: _Point) -> None:
        self._ready[point.name] = point
        point.target = "left" if point.target == "right" else "right"
        point.asked_at = _now()
        self.result.unanswered += 1
        self._send(point, "Cd_Move_Point", target=point.target)

    def _attend_until(self, end: int) -> None:
        while (now := _now()) < end:
            while self._wakes and self._wakes[0][0] <= now:
                point = self._points[heappop(self._wakes)[1]]
                point.booked = None
                self._handle(point, point.stub.wake(now))
            self._socket.poll(1)
            for _ in range(len(self._points)):  # As many as the wakes can send, or reading would fall behind.
                try:
                    frame = self._socket.recv(zmq.NOBLOCK)
                except zmq.Again:
                    break
                point = self._points[addressee(frame) or b""]
                self._handle(point, point.stub.receive(frame, 0, _now()))

    def _handle(self, point: _Point, outputs: Sequence[Output]) -> None:
        for output in outputs:
            match output:
                case Transmit(frame):
                    self._socket.send(frame)
                case Established():
                    self._send(point, "Cd_PDI_Version_Check", pdi_version=1)
                case Received(telegram):
                    self._take(point, POINT.name_of(telegram))
                case Failed():
                    self._handle(point, point.stub.open(_now()))
                case Terminated():
                    self.result.lost += 1
                    self._ready.pop(point.name, None)
        # The next heartbeat is never far off, so an early deadline can wait for the booked wake.
        if point.booked is None and (deadline := point.stub.deadline) is not None:
            point.booked = min(deadline, _now() + _HEARTBEAT)
            heappush(self._wakes, (point.booked, pack_identifier(point.name)))

    def _take(self, point: _Point, telegram: str | None) -> None:
        if telegram == "Msg_PDI_Version_Check":
            self._send(point, "Cd_Initialisation_Request")
        elif telegram == "Msg_Initialisation_Completed":
            self.result.established += 1
            self._ready[point.name] = point
        elif telegram == "Msg_Point_Position" and point.asked_at is not None:
            self.result.answer_times.append(_now() - point.asked_at)
            self.result.unanswered -= 1
            point.asked_at = None

    def _send(self, point: _Point, telegram: str, **fields: object) -> None:
        self._handle(point, point.stub.send(POINT.encode(telegram, "EIL01", point.name, fields), _now()))


def _drive(points: int, seconds: float) -> _Result:
    with served_points(points) as (process, socket):
        driver, server, own = _Driver(socket, points), psutil.Process(process.pid), psutil.Process()
        result = driver.result
        driver.connect()
        server.cpu_percent(), own.cpu_percent()
        result.megabytes.append(server.memory_info().rss / _MEGABYTE)
        driver.command(round(seconds * SECOND))
        result.megabytes.append(server.memory_info().rss / _MEGABYTE)
        result.server_load, result.driver_load = server.cpu_percent() / 100, own.cpu_percent() / 100
    result.lost = max(result.lost, points - result.established)
    return result


def _cores(result: _Result) -> str:
    return f"server {result.server_load:.0%} of a core, driver {result.driver_load:.0%}"


def load(minutes: float) -> Iterator[Figure]:
    result = _drive(1000, minutes * 60)
    first, last = result.megabytes
    answers = f"{len(result.answer_times):,} answers in {minutes:g} min"
    yield Figure("live load: connections lost of 1,000", result.lost, _cores(result), at_most=0)
    yield Figure("live load: commands without an answer", result.unanswered, "", at_most=0)
    yield Figure("live load: p99 answer, ms", result.p99, answers, at_most=10)
    yield Figure("live load: resident MB at the end", last, f"{first:.1f} MB at the start", at_most=250)


def capacity(seconds: float = 20) -> Iterator[Figure]:
    """Doubles, then halves the gap, to the most points with no connection lost and every command answered."""
    held, too_many, detail = 0, None, "none held"
    points = 1000
    while points > held and (too_many is None or too_many - held > max(250, held // 10)):
        result = _drive(points, seconds)
        if result.lost or result.unanswered:
            too_many = points
        else:
            held, detail = points, f"p99 {result.p99:.1f} ms, {result.megabytes[-1]:.0f} MB; {_cores(result)}"
        points = min(2 * held, MAX_ELEMENTS) if too_many is None else (held + too_many) // 2
    yield Figure("most points in one process", held, detail)
