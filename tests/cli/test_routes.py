import json

import pytest
from typer.testing import CliRunner

from efes_sim.base.files import InputError
from efes_sim.cli.app import app
from tests.helpers import efes_sim, write_yaml
from tests.railway.tracks import LOOP, place, station

LISTED = station(
    *LOOP,
    level_crossings={"LC": place("main 200")},
    routes=[
        {
            "name": "in",
            "entry": "A",
            "exit": "N1",
            "aspect": "caution",
            "non_replacing": "TW1",
            "overlap": "100m",
            "flank": {"signals": "P2", "sections": "T2"},
        },
        {"entry": "P2", "exit": "West", "kind": "shunt"},
        {"entry": "N1", "exit": "East"},
    ],
)


@pytest.fixture
def command(tmp_path):
    def output_of(name, data, *options):
        path = write_yaml(tmp_path / "s.yaml", data)
        return CliRunner().invoke(app, [name, str(path), *options], catch_exceptions=False).stdout

    return output_of


def test_the_table(command):
    assert command("routes", LISTED).partition("s.yaml: ")[2].splitlines() == [
        "3 listed routes",
        "",
        "route    entry  exit  length  points    sections",
        "in       A      N1    520m    W1 right  TW1, T1",
        "    aspect: caution",
        "    level crossings: LC",
        "    non-replacing: TW1",
        "    overlap: W2 left, TW2 vacant; released after 1min",
        "    flank: P2 at stop, T2 vacant",
        "    conflicts: P2-West",
        "P2-West  P2     West  580m    W1 left   TW1, TA",
        "    kind: shunt",
        "    conflicts: in",
        "N1-East  N1     East  680m    W2 left   TW2, TE",
        "    conflicts: none",
    ]


def test_json(command):
    first, second, _ = json.loads(command("routes", LISTED, "--json"))
    assert first == {
        "name": "in",
        "entry": "A",
        "exit": "N1",
        "length": 520,
        "kind": "train",
        "aspect": "caution",
        "points": {"W1": "right"},
        "sections": ["TW1", "T1"],
        "level_crossings": ["LC"],
        "approach_sections": ["TA"],
        "non_replacing": ["TW1"],
        "overlap": {"sections": ["TW2"], "points": {"W2": "left"}, "release_time": 60_000_000},
        "flank": {"points": {}, "signals": ["P2"], "sections": ["T2"]},
        "conflicts": ["P2-West"],
    }
    assert (second["kind"], second["overlap"]) == ("shunt", None)


def test_derived_ignores_the_listed_routes(command):
    assert command("routes", LISTED, "--derived") == command(
        "routes", station(*LOOP, level_crossings={"LC": place("main 200")})
    )
    assert len(json.loads(command("routes", LISTED, "--derived", "--json"))) == 8


def test_too_many_derived_routes_are_refused(command, monkeypatch):
    monkeypatch.setattr("efes_sim.railway.paths.MOST_PATHS", 7)
    with pytest.raises(InputError, match="Leave --derived out"):
        command("routes", LISTED, "--derived")


@pytest.mark.parametrize("rest", [{"steps": [{"wait": "1s"}]}, {"runs": 1, "faults": ["drop"]}])
def test_a_scenario_or_a_campaign_gives_the_routes_of_its_station(command, rest):
    assert command("routes", {"station": LISTED, **rest}, "--json") == command("routes", LISTED, "--json")


def test_a_layout_without_a_main_signal_says_what_is_missing(command):
    data = station({"t": "West 100 East"}, {}, {"T": "t"})
    assert "0 derived routes\nA route starts at a main signal" in command("routes", data)
    assert json.loads(command("routes", data, "--json")) == []


def test_a_station_without_a_layout_is_an_error(tmp_path):
    result = efes_sim("routes", write_yaml(tmp_path / "s.yaml", {"elements": {"W1": {"type": "point"}}}))
    assert (result.returncode, result.stdout) == (2, "")
    assert "s.yaml has no layout, so it has no routes" in result.stderr


def test_warnings_stay_out_of_the_json(tmp_path):
    result = efes_sim("routes", write_yaml(tmp_path / "s.yaml", station(*LOOP[:2])), "--json")
    assert (result.returncode, len(json.loads(result.stdout))) == (0, 8)
    assert "is undetected" in result.stderr


def test_check_sums_up_the_layout(command):
    assert "layout: 4 tracks, 2 points, 6 signals, 6 sections\nroutes: 3 listed;" in command("check", LISTED)
    assert "routes: 8 derived;" in command("check", station(*LOOP))
    assert "layout" not in command("check", {"elements": {"W1": {"type": "point"}}}).partition("s.yaml")[2]


def test_check_gives_a_partner_the_routes_and_the_layout(command):
    data = json.loads(command("check", LISTED | {"interlocking": {"release_time": "90s"}}, "--json"))
    assert [route["name"] for route in data["routes"]] == ["in", "P2-West", "N1-East"]
    assert data["interlocking"]["release_time"] == data["routes"][0]["overlap"]["release_time"] == 90_000_000
    assert data["layout"] == {
        "point_sections": {"W1": ["TW1"], "W2": ["TW2"]},
        "crossing_sections": {"LC": ["T1"]},
    }
    assert data["elements"]["A"]["meanings"] == {"stop": "stop", "caution": "proceed", "proceed": "proceed"}
