"""The bundled example interlocking is correct without its seeded defect, and is caught with it."""

import ast
import sys

import pytest

from efes_sim.control.demo import CAMPAIGN, EXAMPLE, example_command
from efes_sim.station.config import load_station
from tests.helpers import efes_sim, write_yaml

STATION = "bundled:railway/station.yaml"


def conform(station, cases, *options):
    chosen = [word for case in cases for word in ("--case", case)]
    program = ("--lockstep", "--start", example_command(*options))
    return efes_sim(
        "conform", "interlocking", station, *chosen, *program, "--jobs", 1, "--fail-on", "warning"
    )


def test_it_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(EXAMPLE.read_text("utf-8"))))
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert names <= sys.stdlib_module_names


def test_it_passes_the_route_tests_of_a_route_with_a_point_and_a_level_crossing():
    conditions = ("sets", "train", "release", "point", "crossing", "proving", "conflict", "throw", "cancel")
    done = conform(STATION, [f"route_{condition}.F-P2.*" for condition in conditions])
    assert done.returncode == 0, done.stdout + done.stderr


def test_it_passes_the_protocol_cases_for_improper_values():
    done = conform(STATION, ["value.*"])
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_route_tests_catch_its_defect():
    done = conform(STATION, ["route_conflict.A-N1.*"], "--defect")
    assert done.returncode == 1
    assert "conflicting_signals" in done.stdout


def test_it_passes_a_campaign_with_trains_and_faults(tmp_path):
    program = ("--dut", "interlocking", "--lockstep", "--start", example_command(), "--fail-on", "warning")
    done = efes_sim("campaign", CAMPAIGN, "--runs", 25, "--jobs", 1, "--out", tmp_path, *program)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Routes run by a train: 8 of 8" in done.stdout


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (lambda data: data["elements"]["W1"].update(release=2), "the type or the release of W1"),
        (
            lambda data: data["layout"].update(routes={"R": {"entry": "A", "exit": "N1", "overlap": "50m"}}),
            "cannot lock the overlap",
        ),
    ],
)
def test_it_refuses_a_station_that_it_cannot_work(tmp_path, change, refusal):
    station = load_station(STATION).to_data()
    change(station)
    scenario = write_yaml(tmp_path / "scenario.yaml", {"station": station, "steps": [{"wait": "1s"}]})
    done = efes_sim("run", scenario, "--dut", "interlocking", "--lockstep", "--start", example_command())
    assert done.returncode != 0
    assert refusal in done.stdout + done.stderr
