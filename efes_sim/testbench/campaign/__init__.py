"""Campaigns: many generated scenarios, and each distinct failure shrunk to a short one."""

from efes_sim.testbench.campaign.file import (
    Campaign as Campaign,
    campaign_from_data as campaign_from_data,
    load_campaign as load_campaign,
    read_campaign as read_campaign,
)
from efes_sim.testbench.campaign.job import scenario_for as scenario_for
from efes_sim.testbench.campaign.result import RunSummary as RunSummary
from efes_sim.testbench.campaign.run_one import run_one as run_one
from efes_sim.testbench.campaign.shrink import shrink as shrink
from efes_sim.testbench.campaign.summary import Summary as Summary
