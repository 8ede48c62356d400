"""Every way to hand in a station, a scenario or a campaign shows its warnings."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

import efes_sim
from efes_sim.cli.app import app
from tests.helpers import running

STATION = 'elements:\n  W1: {type: point, boot_time: 1.000ms}\nlink: {endpoint: "tcp://127.0.0.1:0"}\n'
WARNING = 'station.yaml:2:32: warning: "1.000ms" is read as 1ms, not as 1000ms'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("station.yaml").write_text(STATION)
    Path("scenario.yaml").write_text("station: station.yaml\nbaselines: [3, 4]\nsteps: [wait: 1s]\n")
    Path("campaign.yaml").write_text("station: station.yaml\nruns: 1\nduration: 1s\n")
    Path("empty.txt").write_text("")


def output_of(command):
    return CliRunner().invoke(app, command.split()).output


@pytest.mark.parametrize(
    "command",
    [
        "check station.yaml",
        "check scenario.yaml",
        "check campaign.yaml",
        "run scenario.yaml --quiet",
        "run .",
        "campaign campaign.yaml --jobs 1",
        "decode --station station.yaml 00",
        "conform element station.yaml --list",
        "conform interlocking station.yaml --list",
    ],
)
def test_a_command_warns_once(command):
    assert output_of(command).count(WARNING) == 1


def test_serve_warns():
    with running("serve", "station.yaml") as server:
        server.wait_for(WARNING)


@pytest.mark.parametrize(
    ("function", "name"), [("open_station", "station.yaml"), ("run_scenario", "scenario.yaml")]
)
def test_python_warns(function, name):
    with pytest.warns(UserWarning, match=WARNING):
        getattr(efes_sim, function)(name)


def test_the_parameters_of_a_campaigns_fault_warn():
    Path("campaign.yaml").write_text(
        "station: station.yaml\nfaults: [{kind: drop, count: 2.000, rate: 1.500}]"
    )
    output = output_of("check campaign.yaml")
    assert '2:30: warning: "2.000" is read as 2, not as 2000' in output
    assert '2:43: warning: "1.500" is read as 1.5, not as 1500' in output


def test_a_file_of_basic_data_warns():
    Path("basic.yaml").write_bytes(b"id: W1\nidentification: Plze\xf2")
    Path("station.yaml").write_text("elements: {W1: {type: point, basic_data: basic.yaml}}")
    assert "basic.yaml:2:17: warning: this file is not in UTF-8" in output_of("check station.yaml")


def test_an_option_warns():
    output_of("run scenario.yaml --trace t.jsonl")
    output = output_of("report t.jsonl -o r.html --from 1.000ms")
    assert 'warning: --from: "1.000ms" is read as 1ms, not as 1000ms' in output
