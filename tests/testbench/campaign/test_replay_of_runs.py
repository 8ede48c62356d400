"""The trace of a run against an outside interlocking is the same when it is replayed."""

import json
from contextlib import closing

import pytest

from efes_sim.analysis.replay import replay
from efes_sim.base.sides import Side
from efes_sim.base.trace.file import TraceWriter, read_trace
from efes_sim.testbench.campaign import campaign_from_data, scenario_for
from tests.faulty_partners import ID, station_of
from tests.helpers import scenario_of
from tests.virtual_driver import VirtualDriver

STATION = station_of(4, {"type": "point"}, tmax="1s").to_data()
# The version check uses the fault up, so its answer goes out once.
USED_UP = [{"fault": {"link": ID, "kind": "repeat", "count": 1}}, {"wait": "2s"}]


def recorded(scenario, folder, *, with_arrivals=True):
    driver = VirtualDriver(scenario.station, Side.INTERLOCKING)
    run = driver.prepare(scenario)
    with closing(TraceWriter(folder / "t.jsonl")) as writer:
        writer.attach(run.trace, run.inputs() | {"live": True})
        driver.play(run)
    if not with_arrivals:
        edit(folder / "t.jsonl", as_an_older_release_wrote_it)
    return folder / "t.jsonl"


def as_an_older_release_wrote_it(lines):
    del lines[0]["arrivals"]
    return [line for line in lines if line["kind"] != "arrival"]


def replayed(path):
    (result,) = map(replay, read_trace(path, print))
    return result


def edit(path, change):
    lines = change([json.loads(line) for line in path.read_text().splitlines()])
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


@pytest.mark.parametrize("baseline", [3, 4])
def test_faults_that_strike_both_ways_have_the_same_luck(baseline, tmp_path):
    kinds = ("repeat", "late", "replace", "withhold", "wrong_version", "reset", "sil_failure")
    station = station_of(baseline, {"type": "point"}, tmax="1s").to_data()
    faults = [{"kind": kind, "rate": 9} for kind in kinds]
    campaign = campaign_from_data({"station": station, "duration": "10s", "faults": faults})
    for number in range(12):
        result = replayed(recorded(scenario_for(campaign, 0, number, [Side.ELEMENT]), tmp_path))
        assert (result.difference, result.left_out) == (None, {})


def test_a_changed_arrival_is_a_difference(tmp_path):
    path = recorded(scenario_of(STATION, USED_UP), tmp_path)
    assert replayed(path).difference is None
    edit(path, lambda lines: [each | {"hex": "00"} if each["kind"] == "arrival" else each for each in lines])
    assert replayed(path).difference


def test_without_its_arrivals_a_trace_is_compared_only_as_far_as_it_can_be(tmp_path):
    result = replayed(recorded(scenario_of(STATION, USED_UP), tmp_path, with_arrivals=False))
    assert result.difference is None
    assert "lacks" in result.left_out[ID].why


def test_an_operator_who_has_given_up_resets_nothing_later(tmp_path):
    steps = [
        {"fault": {"link": ID, "kind": "wrong_length", "direction": "from_element", "count": 1}},
        {"wait": "2s"},
        {"recover": "all"},
        {"fault": {"element": ID, "kind": "sil_failure"}},
        {"wait": "2s"},
    ]
    assert replayed(recorded(scenario_of(STATION, steps), tmp_path)).difference is None


def test_a_frame_that_came_before_the_start_does_not_move_the_start(tmp_path):
    def held_back(lines):
        frame = {"t": 0.0, "element": ID, "kind": "frame", "side": "interlocking", "hex": "00"}
        return [lines[0], frame, *(line | {"t": line["t"] + 1} for line in lines[1:])]

    path = recorded(scenario_of(STATION, [{"wait": "2s"}]), tmp_path)
    assert replayed(edit(path, held_back)).difference is None
