import sys
from pathlib import Path

import pytest
import trio

from efes_sim import ExpectationError, InputError, open_live_station
from efes_sim.base.sides import Side
from efes_sim.elements.point import Point
from efes_sim.runtime.attachment import Sockets
from tests.helpers import efes_sim, live_testbed, quick_station

EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "interlocking.py"


async def test_an_outside_interlocking_connects_to_the_endpoint():
    async with open_live_station(quick_station("tcp://127.0.0.1:5550")) as station:
        assert station.endpoint != "tcp://127.0.0.1:5550"
        with pytest.raises(InputError, match="outside program"):
            await station.expect(element="W1", primary="ESTABLISHED")
        with trio.fail_after(60):
            await trio.run_process([sys.executable, EXAMPLE, station.endpoint], capture_stdout=True)
        await station.expect(to="W1", telegram="Cd_Move_Point", target="left", within=0)
    assert station.variables("W1")["position"] == "left"
    with pytest.raises(RuntimeError, match="closed"):
        await station.wait(1)


async def test_the_monitor_follows_an_outside_interlocking():
    async with (
        open_live_station(quick_station()) as station,
        live_testbed(quick_station(station.endpoint), [Side.INTERLOCKING], Sockets()).live() as partner,
    ):
        partner.call(partner.simulation.start)
        await station.expect(element="W1", pdi="ESTABLISHED", within="1min")
        partner.call(partner.simulation.connections["W1"].ends[Side.INTERLOCKING].scp.send, b"\x00")
        await station.expect(from_="W1", telegram="Msg_Reset_PDI", within="1min")
    assert "Eu.Gen.3728" in [each["requirement"] for each in station.trace if each["kind"] == "finding"]


async def test_a_failure_leaves_the_block_as_it_was_raised():
    with pytest.raises(ExpectationError, match="position is right"):
        async with open_live_station(quick_station()) as station:
            await station.expect(element="W1", position="left", within="10ms")


async def test_a_cancelled_step_leaves_the_station_usable():
    async with open_live_station(quick_station(), with_interlocking=True) as station:
        with trio.move_on_after(0.01):
            await station.wait("1h")
        await station.expect(element="W1", primary="ESTABLISHED", within="1min")
        assert station.variables("W1")["picture.position"] == "right"


NEVER_LEFT = """
from efes_sim.checks import Invariant

class NeverLeft(Invariant):
    def see(self, record):
        if record.kind == "state" and record.data["values"].get("position") == "left":
            self.fail("W1 to stay right", "it is left")
"""


@pytest.fixture
def never_left(tmp_path):
    (tmp_path / "own.py").write_text(NEVER_LEFT)
    return tmp_path / "own.py"


async def throw_left(station):
    await station.expect(element="W1", primary="ESTABLISHED", within="1min")
    await station.send(to="W1", telegram="Cd_Move_Point", target="left")


async def test_a_broken_invariant_ends_the_step_and_the_station_goes_on(never_left):
    async with open_live_station(quick_station(), with_interlocking=True, invariants=never_left) as station:
        await throw_left(station)
        with pytest.raises(ExpectationError, match="W1 to stay right"):
            await station.wait("1h")
        await station.expect(element="W1", picture={"position": "left"}, within="1min")


async def test_an_invariant_that_breaks_after_the_last_step_is_not_lost(never_left):
    async def use():
        async with open_live_station(
            quick_station(), with_interlocking=True, invariants=[never_left]
        ) as station:
            await throw_left(station)
            while station.variables("W1")["position"] != "left":  # noqa: ASYNC110
                await trio.sleep(0.01)

    with pytest.raises(ExpectationError, match="W1 to stay right"):
        await use()


async def test_an_exception_in_one_element_leaves_the_others_usable_and_is_raised_at_the_end(monkeypatch):
    monkeypatch.setattr(Point, "command", lambda self, telegram: 1 / 0)
    data, steps_done = quick_station(), []
    data["elements"]["S1"] = {"type": "light_signal", "boot_time": "20ms"}

    async def use():
        async with open_live_station(data, with_interlocking=True) as station:
            await throw_left(station)
            await station.expect(element="W1", primary_scp="disconnected", within="1min")
            await station.expect(element="S1", primary="ESTABLISHED", within="1min")
            steps_done.append(True)

    with pytest.raises(ZeroDivisionError):
        await use()
    assert steps_done


async def test_a_saved_trace_replays_with_the_faults_that_met_the_interlockings_telegrams(tmp_path):
    async with (
        open_live_station(quick_station()) as station,
        live_testbed(quick_station(station.endpoint), [Side.INTERLOCKING], Sockets()).live() as partner,
    ):
        await station.fault(link="W1", kind="repeat", count=1)
        partner.call(partner.simulation.start)
        await station.expect(from_="W1", telegram="Msg_Reset_PDI", within="1min")
    station.save_trace(tmp_path / "t.jsonl")
    assert "arrival" in [record["kind"] for record in station.trace]
    replayed = efes_sim("replay", tmp_path / "t.jsonl")
    assert (replayed.returncode, replayed.stderr, replayed.stdout[:4]) == (0, "", "SAME")
