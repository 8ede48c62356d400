import json

import pytest

from efes_sim.testbench.campaign import RunSummary, Summary, load_campaign, run_one
from efes_sim.testbench.campaign.run_one import play
from tests.helpers import scenario_of


def summed(results):
    summary = Summary()
    for result in results:
        summary.add(result)
    return summary


def test_neither_order_nor_json_changes_the_summary():
    campaign = load_campaign("bundled:campaigns/e9_deadlock.yaml")
    results = [run_one(campaign, 0, number) for number in range(20)]
    stored = [RunSummary.from_json(json.loads(json.dumps(each.to_json()))) for each in results]
    assert stored == results
    forwards, backwards = summed(results), summed(stored[::-1])
    assert json.dumps(forwards.to_json()) == json.dumps(backwards.to_json())
    assert forwards.text() == backwards.text()
    failed = [each for each in results if not each.passed]
    assert (forwards.to_json()["runs"], forwards.to_json()["failed"]) == (20, len(failed))
    assert forwards.causes == {failed[0].cause: failed[0].number}


def test_an_empty_summary_can_be_shown():
    assert Summary().text() == "0 runs, 0 failed, 0s simulated"
    assert Summary().to_json()["detection"] == {"count": 0, "mean": None, "max": None, "bins": []}


def result_of(kind, **parameters):
    steps = [
        {"expect": {"element": "W1", "primary": "ESTABLISHED"}},
        {"fault": {"element": "W1", "kind": kind, "for": "5s", **parameters}},
        {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}},
        {"wait": "10s"},
        {"recover": "all"},
    ]
    return play(scenario_of({"elements": {"W1": {"type": "point"}}}, steps))


@pytest.mark.parametrize(
    ("kind", "outcome"),
    [
        ("wrong_css", "idle"),
        ("delay", "tolerated"),
        ("slow_boot", "idle"),
        ("duplicate", "detected"),
        ("wrong_length", "detected"),
        ("wrong_moment", "detected"),
        ("lose_detection", "detected"),
        ("withhold", "undetected"),
    ],
)
def test_outcomes(kind, outcome):
    assert [fault.outcome for fault in result_of(kind).faults] == [outcome]


def test_a_cut_cable_is_noticed_at_the_timeout_and_recovers_after_a_retry():
    result = result_of("partition")
    (fault,) = result.faults
    assert fault.detection == pytest.approx(1_800_000, abs=20_000)
    assert 0 < fault.recovery < 1_800_000 + 1_000_000 + 50_000
    assert {"est OPERATIONAL", "primary ESTABLISHED"} <= set(fault.states)
    (primary,) = (each for each in summed([result]).to_json()["coverage"] if each["machine"] == "pdi_primary")
    assert "B4.Prim.24" not in primary["missed"]
    assert "B4.Prim.22" in primary["missed"]
