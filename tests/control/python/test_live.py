import sys
from pathlib import Path

import pytest
import trio

from efes_sim import ExpectationError, InputError, open_live_station
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import Sockets
from tests.helpers import live_testbed, quick_station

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
