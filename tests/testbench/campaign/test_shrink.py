"""Campaigns find the standard's deadlocks and planted mistakes, and hand back short scenarios."""

import re
from itertools import islice
from pathlib import Path

import pytest

from efes_sim.elements.point import Point
from efes_sim.testbench.campaign import campaign_from_data, load_campaign, run_one, shrink
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import efes_sim, play_scenario

TWO_POINTS = {"elements": {"W1": {"type": "point"}, "W2": {"type": "point", "travel_time": "4s"}}}


def first_finding(campaign):
    results = (run_one(campaign, 0, number) for number in range(300))
    return shrink(campaign, 0, next(result for result in results if not result.passed))


def written(finding, folder):
    path = folder / finding.file_name
    path.write_text(finding.yaml, "utf-8")
    return path


def literal(erratum):
    if erratum == "E9":
        return load_campaign("bundled:campaigns/e9_deadlock.yaml")
    return campaign_from_data({"station": {"literal": erratum, "elements": {"W1": {"type": "point"}}}})


@pytest.mark.parametrize(
    ("erratum", "cause"),
    [
        ("E9", "recovery, Baseline 3: est=INITIALISING pdi=CLOSED"),
        ("E20", "recovery, Baseline 4: est=BOOTING pdi=SUSPENDED"),
        ("E21", "recovery, Baseline 4: est=INITIALISING pdi=READY_FOR_PDI"),
    ],
)
def test_a_deadlock_of_the_standard_is_found_unaided(erratum, cause, tmp_path):
    finding = first_finding(literal(erratum))
    assert finding.cause == cause
    assert len(finding.steps) <= 6
    path = written(finding, tmp_path)
    done = efes_sim("run", path)
    assert done.returncode == 1
    assert cause in done.stdout
    path.write_text(finding.yaml.replace(f"[{erratum}]", "[]"), "utf-8")
    assert play_scenario(*load_scenarios(path)).outcome.passed


def test_even_the_narrowest_race_is_met_often():
    # At one run in twenty, 300 runs miss it for about one seed in five million.
    campaign = literal("E21")
    failures = (number for number in range(100) if not run_one(campaign, 1, number).passed)
    assert len(list(islice(failures, 5))) == 5


def test_an_exception_is_a_finding_without_what_it_does_not_need(monkeypatch, tmp_path):
    monkeypatch.setattr(Point, "_fail_movement", lambda self: 1 / 0)
    finding = first_finding(campaign_from_data({"station": TWO_POINTS}))
    assert finding.cause == "exception: ZeroDivisionError in <lambda> of test_shrink.py"
    (scenario,) = load_scenarios(written(finding, tmp_path))
    assert len(scenario.station.elements) == 1
    assert len(scenario.steps) <= 6
    with pytest.raises(ZeroDivisionError):
        play_scenario(scenario)


def test_the_manuals_own_invariant_is_checked_and_travels_with_the_finding(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "campaigns.md").read_text("utf-8")
    (tmp_path / "mine.py").write_text(re.search("```python\n(.*?)```", page, re.DOTALL)[1])
    campaign = campaign_from_data({"station": TWO_POINTS, "invariants": str(tmp_path / "mine.py")})
    finding = first_finding(campaign)
    failure = play_scenario(*load_scenarios(written(finding, tmp_path))).outcome.failure
    assert (failure.cause, failure.instead) == ("OnePointAtATime", "W1 and W2 both move")
    assert len(finding.steps) <= 6


def test_a_scenarios_own_seed_counts_unless_the_command_gives_one(tmp_path):
    path, trace = tmp_path / "s.yaml", tmp_path / "t.jsonl"
    path.write_text("{seed: 5, station: {elements: {W1: {type: point}}}, steps: [wait: 1s]}")
    for options, seed in (((), 5), (("--seed", 0), 0)):
        assert efes_sim("run", path, "--trace", trace, *options).returncode == 0
        assert f'"seed":{seed},' in trace.read_text("utf-8")
