"""Campaigns: many generated scenarios, and each distinct failure shrunk to a short one."""

from efes_sim.campaign.file import Campaign, campaign_from_data, load_campaign, read_campaign
from efes_sim.campaign.plan import scenario_for
from efes_sim.campaign.result import RunResult
from efes_sim.campaign.shrink import Finding, shrink
from efes_sim.campaign.summary import Summary
from efes_sim.campaign.trial import run_one

__all__ = [
    "Campaign",
    "Finding",
    "RunResult",
    "Summary",
    "campaign_from_data",
    "load_campaign",
    "read_campaign",
    "run_one",
    "scenario_for",
    "shrink",
]
