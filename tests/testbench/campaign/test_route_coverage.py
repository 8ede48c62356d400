"""What a campaign counts on a layout."""

import json

from efes_sim.testbench.campaign import RunSummary, Summary, campaign_from_data, load_campaign
from efes_sim.testbench.campaign.route_coverage import RouteActivity, RouteCoverage
from efes_sim.testbench.campaign.run_one import play
from efes_sim.testbench.scenario import Scenario

LOOP = load_campaign("bundled:campaigns/railway.yaml")


def do(action, **arguments):
    return {"do": {"action": action, **arguments}}


def played(*steps):
    read = tuple(map(LOOP.read_step, [{"wait": "3s"}, *steps, {"wait": "15s"}]))
    return play(Scenario("test", "test", LOOP.station, read, {}))


def test_a_train_counts_once_and_each_of_its_routes_is_run():
    result = played(
        do("set_route", route="A-N1"),
        do("set_route", route="N1-East"),
        do("dispatch", train="IC1", at="West"),
        {"expect": {"train": "IC1", "state": "left", "within": "3min"}},
    )
    both = {"A-N1": 1, "N1-East": 1}
    assert result.railway == RouteActivity(both, both, both, 1, compatible=[["A-N1", "N1-East"]])
    assert RunSummary.from_json(json.loads(json.dumps(result.to_json()))) == result


def test_a_conflicting_request_counts_only_against_a_route_that_is_set():
    activity = played(
        do("set_route", route="A-N2"),
        do("set_route", route="F-P2"),
        {"wait": "10s"},
        do("set_route", route="P1-West"),
        do("cancel_route", route="A-N2"),
        {"wait": "5s"},
        do("set_route", route="A-N1"),
    ).railway
    assert activity.conflicting == [["A-N2", "F-P2"], ["A-N2", "P1-West"]]
    assert (activity.cleared, activity.compatible) == ({"A-N2": 1, "A-N1": 1}, [])


def test_an_accident_that_a_driver_causes_is_counted_and_fails_nothing():
    result = played(
        do("dispatch", train="RB2", at="F"),
        do("pass_at_stop", train="RB2"),
        {"wait": "20s"},
    )
    assert (result.passed, result.railway.accidents_not_blamed) == (True, {"open_crossing": 1})


def test_the_runs_fail_together_if_routes_are_requested_and_none_is_set():
    summary = Summary(routes=LOOP.station.railway.routes)
    summary.add(played())
    assert summary.failure is None
    summary.add(
        played({"do": {"element": "T1", "action": "wheel_in"}}, {"wait": "1s"}, do("set_route", route="A-N1"))
    )
    assert "1 request for a route, and no route was ever set" in summary.text()
    summary.add(played(do("set_route", route="A-N1")))
    assert summary.failure is None


def test_a_large_table_names_only_some_of_what_was_never_covered():
    count = 300
    names = [f"S{number}" for number in range(count)]
    track = {"length": f"{count + 1}00m", "from": {"open": "West"}, "to": {"open": "East"}}
    signals = {
        name: {"track": "line", "at": f"{number + 1}00m", "facing": "forward"}
        for number, name in enumerate(names)
    }
    station = {
        "elements": {name: {"type": "light_signal"} for name in names},
        "layout": {"tracks": {"line": track}, "signals": signals},
    }
    coverage = RouteCoverage(campaign_from_data({"station": station, "faults": []}).station.railway.routes)
    coverage.add(RouteActivity({"S0-S1": 2}, {"S0-S1": 1}, compatible=[["S0-S1", "S1-S2"]]))
    compatible = coverage.to_json()["pairs"]["compatible"]
    assert (compatible["covered"], compatible["total"], len(compatible["missed"])) == (1, 44850, 100)
    assert compatible["missed"][0] == ["S0-S1", "S2-S3"]
    cleared = list(coverage.lines())[2]
    assert cleared.startswith("Routes cleared: 1 of 300. Never: S1-S2, S2-S3, ")
    assert cleared.endswith("S10-S11, and 289 more")
