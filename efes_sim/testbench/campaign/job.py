"""Which runs a campaign plays, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.plan import Planner
from efes_sim.testbench.campaign.plan_lockstep import LockstepPlanner
from efes_sim.testbench.campaign.turn_timeout import AdaptiveTimeout
from efes_sim.testbench.run import Driver
from efes_sim.testbench.scenario import Scenario
from efes_sim.testbench.testbed import Clock, Setup

VIRTUAL_DRIVER = Driver()
"""Simulates both sides, in virtual time."""


def repeats_exactly(setup: Setup) -> bool:
    """Return whether a scenario has the same result each time. Shrinking and resuming rely on that."""
    return setup.clock is not Clock.REAL


def planner_for(
    campaign: Campaign, seed: int, sides: Sequence[Side], *, in_lockstep: bool = False
) -> Planner:
    campaign = campaign.played_with(tuple(sides))
    for_program = LockstepPlanner(campaign, seed, *sides) if in_lockstep else None
    if campaign.station.railway and campaign.mode == "random":
        from efes_sim.testbench.campaign.plan_railway import RailwayPlanner

        return RailwayPlanner(campaign, seed, sides, for_program)
    return for_program or Planner(campaign, seed, sides)


def scenario_for(campaign: Campaign, seed: int, number: int, sides: Sequence[Side] = BOTH_SIDES) -> Scenario:
    return planner_for(campaign, seed, sides).scenario(number)


@dataclass(frozen=True)
class CampaignJob:
    """All that is needed for any run of a campaign: the planner makes its scenario, the driver plays it.

    Each worker process gets a pickled copy, and uses it for many runs in no fixed order. So a driver for
    workers must be picklable, and the result of a run must not depend on the runs before it.
    """

    planner: Planner
    driver: Driver
    timeout: AdaptiveTimeout = field(default_factory=AdaptiveTimeout, compare=False)

    @classmethod
    def of(cls, campaign: Campaign, seed: int, driver: Driver = VIRTUAL_DRIVER) -> Self:
        """Return a job with the usual planner. Its steps need only the sides that the driver simulates."""
        return cls(planner_for(campaign, seed, driver.setup.sides, in_lockstep=driver.in_lockstep), driver)

    @property
    def campaign(self) -> Campaign:
        return self.planner.campaign

    @property
    def seed(self) -> int:
        return self.planner.seed

    def fingerprint(self) -> str:
        return self.campaign.fingerprint()

    @property
    def is_repeatable(self) -> bool:
        return repeats_exactly(self.driver.setup)
