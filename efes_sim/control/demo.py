"""The two parts of the demo: a station at work on real sockets, and a campaign that finds a seeded defect."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import trio

from efes_sim.base import bundled
from efes_sim.base.shell import system_command
from efes_sim.base.sides import Side
from efes_sim.runtime.live import LiveRuntime
from efes_sim.runtime.speed import FastClock
from efes_sim.station.config import load_station
from efes_sim.testbench.campaign import load_campaign
from efes_sim.testbench.campaign.counterexample import Counterexample
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.runner import run_campaign
from efes_sim.testbench.campaign.summary import Summary
from efes_sim.testbench.campaign.workers import ThisProcess
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario, load_scenarios
from efes_sim.testbench.testbed import LIVE

SCENARIO = "bundled:demo_railway.yaml"
SPEED = 15
# At this speed, the usual timeout of 1.8 s would pass in 120 ms, and a busy host can pause for longer.
_LINK_TIMES = {"heartbeat": "3s", "timeout": "15s", "retry_pause": "1s"}

CAMPAIGN = "bundled:campaigns/railway.yaml"
RUNS = 16
EXAMPLE = bundled.locate("bundled:railway/interlocking.py")


def live_scenario() -> Scenario:
    """Return the scenario of the first part, with link times that suit the fast clock."""
    (scenario,) = load_scenarios(SCENARIO)
    station = scenario.station.to_data()
    for element in station["elements"].values():
        element["link"] |= _LINK_TIMES
    return replace(scenario, station=load_station(station))


def play_live(on_ready: Callable[[LiveRuntime], object]) -> RunResult:
    """Play the first part. `on_ready` is called once the sockets are open."""
    return trio.run(ScenarioRun(live_scenario(), LIVE).play_live, on_ready, clock=FastClock(SPEED))


def example_command(*options: str) -> str:
    """Return the command that starts the example interlocking, as `--start` takes it."""
    return system_command(sys.executable, EXAMPLE, *options)


def search(command: str) -> tuple[Summary, list[Counterexample]]:
    """Run the campaign against an interlocking in lockstep. Its folder of results is not kept."""
    with (
        LockstepDriver(Side.INTERLOCKING, command) as driver,
        TemporaryDirectory(prefix="efes-demo-") as name,
    ):
        campaign = load_campaign(CAMPAIGN)
        driver.greet(campaign.station)
        job = CampaignJob.of(campaign, 0, driver)
        folder = run_campaign(job, RUNS, ThisProcess(job), Path(name))
    return folder.summary, list(folder.counterexamples.values())
