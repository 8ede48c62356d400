"""Real plans put a detector a little before or behind its signal, and leave small gaps between sections."""

import pytest
from typer.testing import CliRunner

from efes_sim.cli.app import app
from efes_sim.station.config import load_station
from tests.helpers import write_yaml
from tests.railway.tracks import station
from tests.railway_helpers import dispatch, do, expect, findings, log_of, run, set_route, show, wait


def line(offset, gap=0):
    """The borders lie `offset` metres beyond the signals A and B."""
    first, second = 300 + offset, 700 + offset
    sections = {
        "T0": f"line 0 {first}",
        "T1": f"line {first} 500",
        "T2": f"line {500 + gap} {second}",
        "T3": f"line {second} 1000",
    }
    data = station({"line": "West 1000 East"}, {"A": "line 300 >", "B": "line 700 >"}, sections)
    data["elements"]["TDS"]["start_vacant"] = True
    return data


@pytest.mark.parametrize("offset", [0, -0.008, -1, -2.999, 1])
def test_the_section_at_a_signal_belongs_to_the_route_beyond_it(offset):
    first, second = load_station(line(offset)).railway.routes
    assert (first.path.approach_sections, first.sections) == (["T0"], ["T1", "T2"])
    assert (second.path.approach_sections, second.sections) == (["T2"], ["T3"])
    assert first.is_detected


def test_a_section_that_holds_the_waiting_train_does_not():
    first, _ = load_station(line(-3)).railway.routes
    assert (first.path.approach_sections, first.sections) == (["T1"], ["T2", "T3"])


def test_the_rules_demand_that_section_vacant():
    played = run([do("T1", "wheel_in"), wait("3s"), show("A", "proceed"), wait("3s")], line(-1))
    assert findings(played) == ["proceed_into_occupied_section"]


def test_a_train_does_not_put_the_signal_to_stop_before_itself():
    steps = [
        dispatch("IC1", "A"),
        wait("2s"),
        set_route("A", "B"),
        expect(train="IC1", state="waiting", before="B"),
    ]
    steps += [wait("2s"), set_route("B", "East"), expect(train="IC1", state="left"), wait("2s")]
    played = run(steps, line(-2))
    assert played.outcome.failure is None
    assert "overruns" not in [each.data["event"] for each in played.of_kind("train")]
    assert {"route A B: released", "route B East: released"} <= set(log_of(played))


@pytest.mark.parametrize(("gap", "is_detected"), [(0.097, True), (1, False)])
def test_a_gap_that_no_train_fits_into(gap, is_detected):
    read = load_station(line(0, gap))
    assert read.railway.routes.by_name["A-B"].is_detected == is_detected
    assert (read.warnings == ()) == is_detected


def test_the_route_tests_find_room_for_a_train_before_such_a_signal(tmp_path):
    data = line(-1) | {"interlocking": {"commands": {"set_route": "set {route}"}}}
    arguments = ["conform", "interlocking", str(write_yaml(tmp_path / "s.yaml", data)), "--suite", "routes"]
    listed = CliRunner().invoke(app, [*arguments, "--list", "--depth", "full"]).stdout
    assert "route_train.A-B.passes: A train passes, and puts the signal to stop" in listed
