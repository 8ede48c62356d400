"""`campaign` on a station with a layout, against the built-in interlocking and the one in C."""

import pytest

from efes_sim.testbench.campaign import load_campaign
from efes_sim.testbench.scenario import load_scenarios
from tests import partner_c
from tests.cli.test_campaign import files_in, summary_in
from tests.helpers import efes_sim, write_yaml
from tests.partner_c import route_trials

RAILWAY = "bundled:campaigns/railway.yaml"
needs_compiler = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")


def against(*names):
    return "--dut", "interlocking", "--lockstep", "--start", route_trials.command(*names)


def campaign(file, out, runs, *options):
    return efes_sim("campaign", file, "--out", out, "--runs", runs, "--jobs", 1, *options)


def loop_with(folder, change, **keys):
    station = load_campaign(RAILWAY).station.to_data()
    change(station)
    return write_yaml(folder / "campaign.yaml", {"station": station, **keys})


def test_the_results_tell_of_routes_and_are_the_same_after_resuming(tmp_path):
    junit, report = tmp_path / "junit.xml", tmp_path / "report.html"
    result = campaign(RAILWAY, tmp_path / "whole", 4, "--junit", junit, "--report", report)
    railway = summary_in(tmp_path / "whole")["railway"]
    figures = f"{railway['routes_set']} routes set, {railway['trains_arrived']} trains arrived"
    assert result.returncode == 0
    assert figures in result.stdout
    assert figures in junit.read_text()
    assert " with ".join(railway["pairs"]["compatible"]["missed"][0]) in report.read_text()
    for runs in (2, 4):
        campaign(RAILWAY, tmp_path / "resumed", runs)
    assert files_in(tmp_path / "resumed") == files_in(tmp_path / "whole")


@needs_compiler
def test_a_seeded_defect_is_found_and_shrunk_and_fails_again(tmp_path):
    program = against("release_at_entry")
    assert campaign(RAILWAY, tmp_path, 1, *program).returncode == 1
    (cause,) = summary_in(tmp_path)["causes"]
    (scenario,) = load_scenarios(tmp_path / cause["file"])
    assert len(scenario.steps) <= 5
    again = efes_sim("run", tmp_path / cause["file"], *program)
    assert again.returncode == 1
    assert cause["cause"] in again.stdout
    assert efes_sim("run", tmp_path / cause["file"]).returncode == 0


@needs_compiler
def test_a_campaign_that_sets_no_route_fails(tmp_path):
    def misspell(station):
        station["interlocking"]["commands"]["set_route"] = "route {entry} {exit}"
        station["layout"]["rules"] = {"request_not_carried_out": "off"}

    file, junit, report = loop_with(tmp_path, misspell), tmp_path / "junit.xml", tmp_path / "report.html"
    result = campaign(file, tmp_path / "out", 1, *against(), "--junit", junit, "--report", report)
    assert (result.returncode, summary_in(tmp_path / "out")["failed"]) == (1, 0)
    for text in (result.stdout, junit.read_text(), report.read_text()):
        assert "no route was ever set" in text


@needs_compiler
def test_a_railway_warning_is_listed_or_fails_the_run(tmp_path):
    def only_warn(station):
        station["layout"]["rules"] = {"H11": "warning", "A6": "off"}

    file, program = loop_with(tmp_path, only_warn, duration="10s"), against("crossing_not_awaited")
    result = campaign(file, tmp_path / "lenient", 1, *program)
    assert result.returncode == 0
    assert "proceed_over_open_crossing, in 1 run, first in run 0" in result.stdout
    assert campaign(file, tmp_path / "strict", 1, *program, "--fail-on", "warning").returncode == 1


def test_fail_on_counts_without_a_program(tmp_path):
    campaign(RAILWAY, tmp_path, 1, "--fail-on", "warning")
    assert summary_in(tmp_path)["replay"].endswith("--fail-on warning")


@needs_compiler
def test_it_says_when_no_route_can_be_requested(tmp_path):
    file = loop_with(tmp_path, lambda station: station["interlocking"].pop("commands"), duration="10s")
    result = campaign(file, tmp_path / "out", 2, *against())
    assert result.returncode == 0
    assert "no route is requested, since the station has no set_route" in result.stderr


def test_without_a_program_a_finding_keeps_only_what_it_needs(tmp_path):
    (tmp_path / "rule.py").write_text(
        "from efes_sim.checks import Invariant\n"
        "class NoArrival(Invariant):\n"
        "    def see(self, record):\n"
        "        if record.kind == 'route' and record.data['event'] == 'arrived':\n"
        "            self.fail('no arrival', 'a train arrived')\n"
    )
    spare = {"Spare": {"type": "point"}}
    file = loop_with(tmp_path, lambda station: station["elements"].update(spare), invariants=["rule.py"])
    assert campaign(file, tmp_path / "out", 1).returncode == 1
    (cause,) = summary_in(tmp_path / "out")["causes"]
    (scenario,) = load_scenarios(tmp_path / "out" / cause["file"])
    assert len(scenario.steps) <= 4
    assert scenario.station.railway
    assert "Spare" not in scenario.station.elements
    assert cause["cause"] in efes_sim("run", tmp_path / "out" / cause["file"]).stdout


def test_routes_are_set_although_the_sections_start_disturbed(tmp_path):
    file = loop_with(tmp_path, lambda station: station["elements"]["TDS1"].update(start_vacant=False))
    assert campaign(file, tmp_path / "out", 2).returncode == 0
    assert summary_in(tmp_path / "out")["railway"]["trains_arrived"] > 0
