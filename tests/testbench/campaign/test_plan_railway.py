"""The runs on a station with a layout."""

import pickle
from collections import Counter
from functools import cache

import pytest

from efes_protocol.units import MINUTE
from efes_sim.base.files import from_data
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.testbench.campaign import campaign_from_data, load_campaign, run_one
from efes_sim.testbench.campaign.job import planner_for
from efes_sim.testbench.campaign.plan import RECOVER_ALL
from efes_sim.testbench.campaign.route_map import RouteMap
from efes_sim.testbench.campaign.route_schedule import STAGES, RouteSchedule, Theme
from efes_sim.testbench.scenario import read_steps
from efes_sim.testbench.scenario.step_data import action_in, ids_in
from tools.layouts import random_station

FIELD = (Side.ELEMENT,)
ROUTES = 8


def loop_data():
    return load_campaign("bundled:campaigns/railway.yaml").station.to_data()


@cache
def loop():
    return campaign_from_data({"station": loop_data()})


def steps_of(planner, runs):
    return [step for number in range(runs) for step in planner.plan(number).steps]


def test_a_run_follows_from_the_seed_and_its_number_alone():
    planner = planner_for(loop(), 3, BOTH_SIDES)
    in_order = [planner.plan(number) for number in range(60)]
    copy = pickle.loads(pickle.dumps(planner))
    for number in (59, 7, 50):
        assert (copy.plan(number).steps, copy.plan(number).seed) == (
            in_order[number].steps,
            in_order[number].seed,
        )
    assert planner_for(loop(), 4, BOTH_SIDES).plan(7).steps != in_order[7].steps
    assert all(plan.steps[-1] == RECOVER_ALL and plan.station.railway for plan in in_order)


def test_the_runs_have_each_request_each_order_and_each_kind_of_fault():
    steps = steps_of(planner_for(loop(), 0, BOTH_SIDES), 3000)
    actions = Counter(map(action_in, steps))
    assert {"set_route", "cancel_route", "move_point", "force_clear"} <= actions.keys()
    assert {"dispatch", "hold", "resume", "reverse", "remove", "pass_at_stop"} <= actions.keys()
    assert actions["pass_at_stop"] < actions["dispatch"] / 50
    kinds = {step["fault"]["kind"] for step in steps if "fault" in step}
    assert kinds == {choice.kind for choice in loop().faults}
    at_open_end = sum(step["do"]["at"] in ("West", "East") for step in steps if action_in(step) == "dispatch")
    assert at_open_end > actions["dispatch"] / 2


def test_only_an_element_beside_the_layout_is_sent_commands():
    station = loop_data()
    station["elements"]["Spare"] = {"type": "point"}
    steps = steps_of(planner_for(campaign_from_data({"station": station}), 0, BOTH_SIDES), 1500)
    assert {name for step in steps if "send" in step for name in ids_in(step)} == {"Spare"}
    assert "train" not in map(action_in, steps)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("sides", [BOTH_SIDES, FIELD])
def test_the_steps_on_a_random_layout_can_be_read_without_a_warning(seed, sides):
    station = random_station(seed)
    station["interlocking"] = station.get("interlocking", {}) | {"commands": {"set_route": "set {route}"}}
    campaign = campaign_from_data({"station": station})
    planner = planner_for(campaign, seed, sides)
    node = from_data([step for number in range(0, 120, 7) for step in planner.plan(number).steps], "run")
    read_steps(node, campaign.station, sides)
    node.finish()
    assert [str(warning) for warning in node.warnings if "reach" in str(warning)] == []


def test_the_first_runs_set_each_route_and_run_a_train_over_it():
    results = [run_one(loop(), 0, number) for number in range(ROUTES)]
    assert {name for result in results for name in result.railway.run} == set(
        loop().station.railway.routes.by_name
    )


def test_each_route_meets_each_rival_and_each_element_at_each_stage():
    route_map = RouteMap(loop().station)
    schedule = RouteSchedule(route_map, 0)
    targets = [schedule.target(number) for number in range(ROUTES * 120)]
    for route in route_map.routes:
        own = [target for target in targets if target.route is route]
        rivals = route_map.routes.conflicts_of(route)
        assert {(rival, each.stage) for each in own for rival in each.rivals} == {
            (rival, stage) for rival in rivals for stage in STAGES
        }
        assert {(each.site, each.stage) for each in own if each.theme is Theme.FAULT} == {
            (site, stage) for site in route_map.needed_by(route) for stage in STAGES
        }
        companions = {each.companion for each in own} - {None}
        assert companions == set(route_map.routes) - {route, *rivals}


def test_a_rate_keeps_its_meaning():
    faults = [{"kind": "obstruct", "rate": 3, "for": "1s"}]
    campaign = campaign_from_data({"station": loop_data(), "faults": faults})
    results = [run_one(campaign, 0, number) for number in range(ROUTES)]
    minutes = sum(result.duration for result in results) / MINUTE
    points = 2
    assert 1.5 < sum(len(result.faults) for result in results) / minutes / points < 4


def test_a_program_gets_only_the_requests_that_it_has_a_line_for():
    station = loop_data()
    station["interlocking"]["commands"] = {"cancel_route": "cancel {entry}"}
    actions = set(
        map(action_in, steps_of(planner_for(campaign_from_data({"station": station}), 0, FIELD), 80))
    )
    assert {"cancel_route", "dispatch"} <= actions
    assert actions.isdisjoint({"set_route", "move_point", "force_clear"})


def test_in_lockstep_each_fifth_run_tests_the_connections():
    planner = planner_for(loop(), 0, FIELD, in_lockstep=True)
    actions = [set(map(action_in, planner.plan(number).steps)) for number in range(10)]
    assert [number for number, each in enumerate(actions) if "set_route" not in each] == [4, 9]
    assert not any("train" in each for each in actions)


@pytest.mark.parametrize(
    ("mode", "sides", "keeps_layout", "duration"),
    [
        ("random", BOTH_SIDES, True, 2 * MINUTE),
        ("random", FIELD, True, 2 * MINUTE),
        ("random", (Side.INTERLOCKING,), False, MINUTE),
        ("systematic", BOTH_SIDES, False, MINUTE),
        ("systematic", FIELD, True, MINUTE),
    ],
)
def test_the_layout_is_left_out_where_it_is_of_no_use(mode, sides, keeps_layout, duration):
    played = campaign_from_data({"station": loop_data(), "mode": mode}).played_with(sides)
    assert (played.station.railway is not None, played.duration) == (keeps_layout, duration)
    given = campaign_from_data({"station": loop_data(), "mode": mode, "duration": "2min"})
    assert given.played_with(sides).duration == 2 * MINUTE


def test_a_layout_without_routes_still_has_trains():
    track = {"length": "300m", "from": {"open": "West"}, "to": {"buffer": "B1"}}
    station = {
        "elements": {"TDS1": {"type": "train_detection", "sections": ["T1"]}},
        "layout": {"tracks": {"main": track}, "sections": {"T1": "main"}},
    }
    campaign = campaign_from_data({"station": station})
    assert "dispatch" in map(action_in, steps_of(planner_for(campaign, 0, BOTH_SIDES), 10))
    assert all(run_one(campaign, 0, number).passed for number in range(3))


def test_a_train_fits_between_a_signal_and_a_buffer_stop():
    track = {"length": "300m", "from": {"buffer": "B1"}, "to": {"open": "East"}}
    station = {
        "elements": {"A": {"type": "light_signal"}},
        "layout": {
            "tracks": {"main": track},
            "signals": {"A": {"track": "main", "at": "30m", "facing": "forward"}},
        },
    }
    campaign = campaign_from_data({"station": station, "faults": []})
    results = [run_one(campaign, 0, number) for number in range(4)]
    assert [result.cause for result in results] == [None] * 4
    assert results[0].railway.trains_arrived


def test_a_route_may_start_at_a_marker():
    data = loop_data()
    data["layout"]["markers"] = {"M": {"track": "west", "at": 0, "facing": "forward"}}
    data["layout"]["routes"] = [{"entry": "M", "exit": "A"}]
    assert run_one(campaign_from_data({"station": data, "duration": "30s"}), 0, 0).passed
