import signal
import time
from contextlib import asynccontextmanager

import pytest
import trio

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import line
from efes_sim.runtime.attachment import InMemory
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from tests.helpers import (
    live_testbed,
    quick_station,
    running,
    serving,
    until_established,
    write_yaml,
)


@asynccontextmanager
async def established(station=None, **options):
    simulation = (testbed := live_testbed(station or quick_station(), **options)).simulation
    records = []
    simulation.trace.listen(records.append)
    async with testbed.live() as runtime:
        runtime.call(simulation.start)
        await until_established(simulation)
        records.clear()
        yield runtime, records
        simulation.trace.close()


def of_kind(records, kind):
    return [record for record in records if record.kind == kind]


def cut(runtime):
    for end in runtime.simulation.ends():
        end.scp.frames_out.connect(lambda frame, route: None)


async def test_lag_is_told_once_in_a_while(autojump_clock):
    async with established(attachment=InMemory()) as (_, records):
        for _ in range(12):
            autojump_clock.jump(0.9)
            await trio.sleep(0.1)
    first, second = of_kind(records, "diagnostic")
    assert 0.6 <= first.data["lag"] <= 0.9  # The next heartbeat was at most 0.3 s away.
    assert "this host cannot keep up" in line(first)
    assert second.time - first.time > 9 * SECOND


@pytest.mark.parametrize(("pause", "is_ours"), [(0.01, True), (5, False)])
async def test_only_a_timeout_that_coincides_with_lag_is_marked(autojump_clock, pause, is_ours):
    async with established(attachment=InMemory()) as (runtime, records):
        autojump_clock.jump(1)
        await trio.sleep(pause)
        cut(runtime)
        await trio.sleep(2.2)
    timeout = of_kind(records, "scp")[0]
    assert timeout.data["reason"] == "timeout"
    assert ("own_lag" in timeout.data) == is_ours == ("the simulator itself was" in line(timeout))


@pytest.mark.parametrize("stall", [0, 1])
async def test_only_a_finding_that_coincides_with_lag_is_marked(autojump_clock, stall):
    partner = Simulation(load_station(quick_station()), sides=[Side.INTERLOCKING])
    testbed, records = live_testbed(quick_station(), [Side.ELEMENT], InMemory(partner)), []
    simulation = testbed.simulation
    simulation.trace.listen(records.append)
    (end,) = simulation.ends()
    async with testbed.live() as runtime:
        runtime.call(simulation.start)
        runtime.call(partner.start)
        await trio.sleep(5)
        autojump_clock.jump(stall)
        runtime.call(end.telegrams_in.carry, b"\x40", 0)
        await runtime.settle()
    assert ["own_lag" in finding.data for finding in of_kind(records, "finding")] == [bool(stall)]


@pytest.mark.parametrize("protocol", ["stub", "rasta"])
async def test_what_waits_in_a_socket_is_read_before_a_timeout_is_judged(protocol):
    station = quick_station()
    station["link"] = {"protocol": protocol, "retry_pause": "100ms"}
    async with established(station) as (_, records):
        time.sleep(2.2)  # noqa: ASYNC251  Longer than the timeout, and nothing may run.
        await trio.sleep(0.5)
    assert of_kind(records, "diagnostic")
    assert not of_kind(records, "scp")


async def test_a_jump_of_the_wall_clock_changes_nothing(monkeypatch):
    async with established() as (runtime, records):
        for jump in (86_400, -86_400):
            moved = time.time() + jump
            monkeypatch.setattr(time, "time", lambda moved=moved: moved)
            monkeypatch.setattr(time, "time_ns", lambda moved=moved: int(moved * 1e9))
            await trio.sleep(0.2)
    assert 0 < runtime.simulation.agenda.now < 600 * SECOND
    assert not of_kind(records, "scp")


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="stops a process")
def test_a_stopped_process_owns_up_to_the_timeout(tmp_path):
    with serving(write_yaml(tmp_path / "free.yaml", quick_station())) as server:
        station = write_yaml(tmp_path / "s.yaml", quick_station(server.endpoint))
        with running("interlocking", station) as interlocking:
            interlocking.wait_for("-> ESTABLISHED")
            server.process.send_signal(signal.SIGSTOP)
            interlocking.wait_for("terminated: timeout")
            server.process.send_signal(signal.SIGCONT)
            server.wait_for("this host cannot keep up")
            server.wait_for("terminated: timeout", "the simulator itself was")
            interlocking.wait_for("-> ESTABLISHED")
