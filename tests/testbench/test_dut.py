"""Campaign runs against a second simulation: the monitor and recovery, together with faults."""

import os

import pytest

from efes_sim.base.sides import Side
from efes_sim.testbench.campaign.file import campaign_from_data
from efes_sim.testbench.campaign.plan import scenario_for
from tests.faulty_partners import CSS_DIFFERS, replacing, station_of, without
from tests.helpers import scenario_of
from tests.virtual_driver import played_against

RUNS = int(os.environ.get("MONITOR_RUNS", "25"))


def played(scenario, spoil=None):
    return played_against(scenario, Side.INTERLOCKING, spoil)


def campaign_runs(baseline, element, count, spoil=None, **keys):
    campaign = campaign_from_data({"station": station_of(baseline, element).to_data(), **keys})
    return [played(scenario_for(campaign, 0, number, [Side.ELEMENT]), spoil) for number in range(count)]


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("kind", ["point", "io", "adjacent"])
def test_a_sound_interlocking_survives_a_campaign(baseline, kind):
    trials = campaign_runs(baseline, {"type": kind}, RUNS)
    assert [f"{each.scenario.name}: {each.outcome.failure}" for each in trials if each.outcome.failure] == []
    assert [finding for each in trials for finding in each.findings] == []


def test_an_interlocking_that_never_reconnects_fails_recovery():
    spoil = replacing("B4.Prim.24", target="DISCONNECTED_NO_SCP")
    trials = campaign_runs(
        4, {"type": "point"}, 3, spoil, faults=[{"kind": "partition", "for": "5s", "rate": 9}]
    )
    assert any(each.outcome.failure and each.outcome.failure.cause.startswith("recovery") for each in trials)


def test_an_interlocking_that_keeps_refusing_is_not_taken_for_barred():
    scenario = scenario_of(station_of(4, {"type": "point"}).to_data(), [{"recover": "all"}])
    trial = played_against(
        scenario, Side.INTERLOCKING, station=station_of(4, {"type": "point", **CSS_DIFFERS})
    )
    assert trial.outcome.failure.cause.startswith("recovery")


def test_an_error_fails_a_run_and_a_warning_does_not():
    station = station_of(4, {"type": "point"}).to_data()
    junk = [{"expect": {"element": "X1", "pdi": "ESTABLISHED"}}, {"send": {"from": "X1", "raw": "00"}}]
    warned = played(scenario_of(station, [*junk, {"wait": "10s"}]), without("B4.Prim.20"))
    assert warned.outcome.passed
    assert [each.data["severity"] for each in warned.findings] == ["warning"]

    stall = {"fault": {"link": "X1", "kind": "stalled_status_report"}}
    failed = played(scenario_of(station, [stall, {"wait": "20s"}]), without("B4.Prim.14"))
    assert "B4.Prim.14" in failed.outcome.failure.summary
    assert "Cd_Initialisation_Request" in "".join(failed.outcome.failure.exchanges)
