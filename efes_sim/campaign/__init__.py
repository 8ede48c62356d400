"""Campaigns: many generated scenarios, and each distinct failure shrunk to a short one."""

from efes_sim.campaign.file import (
    Campaign as Campaign,
    campaign_from_data as campaign_from_data,
    load_campaign as load_campaign,
    read_campaign as read_campaign,
)
from efes_sim.campaign.plan import scenario_for as scenario_for
from efes_sim.campaign.result import RunResult as RunResult
from efes_sim.campaign.shrink import shrink as shrink
from efes_sim.campaign.summary import Summary as Summary
from efes_sim.campaign.trial import run_one as run_one
