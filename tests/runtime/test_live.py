import socket

import pytest
import trio

from efes_sim.runtime.attachment import Sockets
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario.reader import collect_scenarios
from efes_sim.testbench.testbed import LIVE
from tests.helpers import LIVE_IN_MEMORY, Played, live_testbed, play_scenario, quick_station, scenario_of

THROW = """
    - expect: {element: W1, primary: ESTABLISHED}
    - expect: {element: W2, primary: ESTABLISHED}
    - send: {to: W1, telegram: Cd_Move_Point, target: left}
    - expect: {element: W1, picture: {position: left}}
"""
TROUBLE = {
    "partition": """
    - fault: {link: W1, kind: partition}
    - expect: {element: W1, est: INITIALISING, picture: {position: unknown}}
    - lift: {link: W1}
    - expect: {element: W1, est: OPERATIONAL, picture: {position: left}}
    """,
    "reset": """
    - do: {element: W2, action: reset}
    - expect: {element: W2, picture: {position: unknown}}
    - expect: {element: W2, primary: ESTABLISHED}
    """,
    "formal error": """
    - send: {to: W1, raw: "40"}
    - expect: {from: W1, telegram: Msg_Reset_PDI}
    """,
}


async def play_live(scenario, setup=LIVE):
    run, records = ScenarioRun(scenario, setup), []
    run.trace.listen(records.append)
    return Played(await run.play_live(), run.simulation, records)


def assert_same_as_virtual(played, scenario):
    def telegrams(run):
        return {
            (name, direction): [telegram["hex"] for telegram in run.telegrams(name, direction)]
            for name in scenario.station.elements
            for direction in ("to_element", "from_element")
        }

    assert played.outcome.passed, str(played.outcome.failure)
    assert telegrams(played) == telegrams(play_scenario(scenario))


@pytest.mark.parametrize("scenario", collect_scenarios(["bundled:"]), ids=lambda scenario: scenario.name)
async def test_bundled_scenario_on_trios_clock(scenario, autojump_clock):
    assert_same_as_virtual(await play_live(scenario, LIVE_IN_MEMORY), scenario)


@pytest.mark.parametrize(
    ("endpoint", "trouble"),
    [("tcp://127.0.0.1:0", "partition"), ("ipc://socket", "reset"), ("inproc://live", "formal error")],
)
async def test_sockets_carry_the_same_telegrams_as_virtual_time(endpoint, trouble, tmp_path, monkeypatch):
    if endpoint.startswith("ipc") and not hasattr(socket, "AF_UNIX"):
        pytest.skip("no ipc on this system")
    monkeypatch.chdir(tmp_path)
    station = quick_station(endpoint)
    station["elements"]["W2"] = station["elements"]["W1"] | {"baseline": 3}
    scenario = scenario_of(station, THROW + TROUBLE[trouble])
    played = await play_live(scenario)
    assert_same_as_virtual(played, scenario)
    assert played.telegrams("W2", "from_element")


async def test_cancellation_leaves_no_task_and_frees_the_port():
    testbed = live_testbed(quick_station())
    with trio.CancelScope() as scope:
        async with testbed.live() as runtime:
            runtime.call(testbed.start)
            scope.cancel()
            await trio.sleep_forever()
    assert scope.cancelled_caught
    address = runtime.transports[0].address
    async with live_testbed(quick_station(address), attachment=Sockets()).live() as again:
        assert again.transports[0].address == address
