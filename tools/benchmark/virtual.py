"""The figures of virtual time."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

import trio
import trio.testing

from efes_protocol.units import SECOND
from efes_sim.station.config import load_station
from efes_sim.station.links.pipeline import Carry
from efes_sim.testbench.testbed import Testbed
from tools.benchmark.figure import Figure, best_of, microseconds, processor_time


def established_points(count: int, protocol: str = "stub") -> Testbed:
    points = {f"W{n}": {"type": "point"} for n in range(count)}
    testbed = Testbed(load_station({"link": {"protocol": protocol}, "elements": points}))
    testbed.start()
    testbed.virtual_clock.run_to(3 * SECOND)
    assert all(end.pdi == "ESTABLISHED" for end in testbed.simulation.ends())
    return testbed


def _idle(testbed: Testbed, seconds: int) -> float:
    done: list[bool] = []
    testbed.simulation.agenda.call_later(seconds * SECOND, done.append, True)
    return processor_time(lambda: testbed.virtual_clock.run_until(lambda: done))


def _frames_in(testbed: Testbed, seconds: int) -> int:
    frames = 0

    def count(forward: Carry, frame: bytes, route: object) -> None:
        nonlocal frames
        frames += 1
        forward(frame, route)

    for end in testbed.simulation.ends():
        end.scp.frames_out.insert(count)
    _idle(testbed, seconds)
    return frames


def _trio_sleep() -> float:
    async def sleep_often() -> None:
        for _ in range(5000):
            await trio.sleep(0.3)

    return (
        processor_time(lambda: trio.run(sleep_often, clock=trio.testing.MockClock(autojump_threshold=0)))
        / 5000
    )


def stub_frame() -> Iterator[Figure]:
    frames = _frames_in(established_points(100), 60)
    testbed = established_points(100)
    minute, sleep = best_of(5, partial(_idle, testbed, 60), _trio_sleep)
    frame = minute / frames
    detail = (
        f"{microseconds(frame)} / {microseconds(sleep)}; {100 * 60 / minute:,.0f} element-seconds a second"
    )
    yield Figure("stub frame / trio.sleep", frame / sleep, detail, at_most=0.4)


def rasta_frame() -> Iterator[Figure]:
    """With the defaults, each PDU travels as two frames: one on each channel."""
    protocols = ("rasta", "stub")
    frames = [_frames_in(established_points(100, each), 20) for each in protocols]
    times = best_of(5, *(partial(_idle, established_points(100, each), 20) for each in protocols))
    rasta, stub = (time / count for time, count in zip(times, frames, strict=True))
    detail = f"{microseconds(rasta)} / {microseconds(stub)}; a PDU on both channels: {2 * rasta / stub:.1f}"
    yield Figure("RaSTA frame / stub frame", rasta / stub, detail, at_most=4)


def wall_time(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def start_up() -> Iterator[Figure]:
    ours, imports = best_of(
        9,
        partial(wall_time, "-m", "efes_sim", "run", "bundled:starter/scenario.yaml"),
        partial(wall_time, "-c", "import trio, construct, zmq"),
    )
    yield Figure("efes-sim run / bare imports", ours / imports, f"{ours:.2f} s / {imports:.2f} s", at_most=3)
