"""Which route tests a station gets, and how `conform` shows their results."""

import re
import sys
from shlex import join
from xml.etree import ElementTree

import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.testbench.conform.catalogue import Depth
from efes_sim.testbench.conform.routes.catalogue import CONDITIONS
from efes_sim.testbench.conform.suite import Suite
from efes_sim.testbench.dut import ProgramDriver
from tests import partner_c
from tests.helpers import efes_sim, write_yaml
from tests.partner_c import route_trials
from tests.railway_helpers import LOOP, loop

needs_compiler = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")
STATION = "bundled:railway/station.yaml"


def cases_of(station, depth=Depth.FULL, **options):
    driver = ProgramDriver(Side.INTERLOCKING, "never started")
    return Suite(load_station(station), driver, depth=depth, **{"only": "routes"} | options).cases


def details(cases, condition, route):
    prefix = f"route_{condition}.{route}."
    return [case.key.removeprefix(prefix) for case in cases if case.key.startswith(prefix)]


def test_each_route_meets_each_of_its_sections_points_crossings_and_conflicts():
    cases = cases_of(LOOP)
    assert len({case.key for case in cases}) == len(cases)
    assert not any(case.obstacle for case in cases)
    assert details(cases, "sets", "F-P2") == ["as_it_lies", "W2", "unused"]
    assert {"TLC.occupied", "TW2.occupied", "T2.occupied", "W2.trailed", "LC1.lifted"} <= {
        *details(cases, "proving", "F-P2")
    }
    assert {"W2.cut", "TDS1.cut", "LC1.cut"} <= {*details(cases, "link", "F-P2")}
    stages = ("setting", "cleared", "train", "slow_train")
    expected = [f"{other}.{stage}" for other in ("A-N2", "F-P1", "N1-East", "N2-East") for stage in stages]
    assert details(cases, "conflict", "F-P2") == [*expected, "F-P1.follower"]
    assert details(cases, "crossing", "A-N1") == []


def test_two_points_start_in_all_four_positions():
    station = loop(routes=[{"entry": "A", "exit": "East", "points": {"W1": "right"}}])
    starts = [case.positions for case in cases_of(station) if case.cell.condition == "sets"]
    assert len({(each["W1"], each["W2"]) for each in starts}) == 4


def test_the_quick_depth_sets_each_route_and_has_one_case_of_each_other_condition():
    conditions = [case.cell.condition for case in cases_of(LOOP, Depth.QUICK)]
    assert conditions == ["sets"] * 8 + list(CONDITIONS)[1:]


def test_the_suites_can_be_picked():
    kinds = {only: {case.cell is None for case in cases_of(LOOP, only=only)} for only in (None, "protocol")}
    assert kinds == {None: {True, False}, "protocol": {True}}


def without_lines(*actions):
    station = loop()
    for action in actions:
        del station["interlocking"]["commands"][action]
    return station


def without_section(name):
    station = loop()
    del station["layout"]["sections"][name]
    return station


@pytest.mark.parametrize(
    ("station", "key", "reason"),
    [
        (without_lines("cancel_route"), "route_cancel.A-N1.no_train", "no line for cancel_route"),
        (without_lines("move_point"), "route_throw.A-N1.cleared", "no line for move_point"),
        (without_section("TA"), "route_approach.A-N1.cancelled", "the track before A has no train detection"),
        (without_section("T1"), "route_release.A-N1.second_train", "has no train detection"),
        (
            loop(
                routes=[{"entry": "A", "exit": "East", "points": {"W1": side}} for side in ("left", "right")]
            ),
            "route_sets.A-East.2.all",
            "the same as for route A-East. Put {route} into it",
        ),
        (
            loop(
                markers={"Z": {"track": "main", "at": "200m", "facing": "forward"}},
                routes=[{"entry": "Z", "exit": "N1"}],
            ),
            "route_sets.Z-N1.all",
            "its entry Z is a marker",
        ),
    ],
)
def test_what_cannot_be_tested_says_why(station, key, reason):
    assert reason in next(case.obstacle for case in cases_of(station) if case.key == key)


@pytest.mark.parametrize(
    ("station", "options", "words"),
    [
        ({"elements": {"W1": {"type": "point"}}}, {}, 'has no "layout"'),
        (without_lines("set_route"), {}, "Add set_route"),
        (LOOP, {"alone": True}, "Leave --alone out"),
    ],
)
def test_asking_for_route_tests_that_cannot_be_played_is_an_error(station, options, words):
    with pytest.raises(InputError, match=words):
        cases_of(station, **options)


def conform(station, start, *options):
    return efes_sim("conform", "interlocking", station, "--lockstep", "--start", start, *options)


@needs_compiler
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failure_shows_in_the_matrix_of_the_console_of_junit_and_of_the_report(tmp_path, jobs):
    junit, report = tmp_path / "results.xml", tmp_path / "report.html"
    cases = ["--case", "route_sets.*N1*", "--case", "route_approach.N1-East.cancelled.throws"]
    files = ["--junit", junit, "--report", report, "--jobs", jobs]
    done = conform(STATION, route_trials.command("exit_not_approach_locked"), *cases, *files)
    assert done.returncode == 1
    rows = [line.split() for line in done.stdout.splitlines()]
    assert ["route", "sets", "approach"] in rows
    assert ["A-N1", "3", "-"] in rows
    assert ["N1-East", "3", "FAIL", "1/1"] in rows
    assert "when train IC1 could no longer stop before it" in done.stdout
    assert "7 routes set, 0 trains arrived; the railway rules found 1 error" in done.stdout
    assert "--case route_approach.N1-East.cancelled.throws -v" in done.stdout

    failed = [case for case in ElementTree.parse(junit).iter("testcase") if case.find("failure") is not None]
    assert [case.get("classname") for case in failed] == ["efes_sim.routes.N1-East.approach"]
    page = report.read_text("utf-8")
    (target,) = re.findall(r'<td class="failed"><a href="#([\w-]+)">FAIL 1/1</a>', page)
    assert f'id="{target}"' in page


@needs_compiler
def test_an_interlocking_that_sets_nothing_fails_once_for_each_route():
    done = conform(STATION, route_trials.command("sets_nothing"), "--suite", "routes")
    assert done.returncode == 1
    assert "0 routes set, 0 trains arrived" in done.stdout
    assert re.search(r"^0 passed, 8 failed, \d+ not testable", done.stdout, re.MULTILINE)


@needs_compiler
def test_a_warning_passes_unless_it_is_to_fail():
    case = ["--case", "route_fresh.A-N1.W1.unchanged"]
    start = route_trials.command("reclearing")
    lenient, strict = conform(STATION, start, *case), conform(STATION, start, *case, "--fail-on", "warning")
    assert (lenient.returncode, strict.returncode) == (0, 1)
    assert "WARNING  expected a signal to clear only once for each request" in lenient.stdout


def test_the_built_in_interlocking_passes_with_sections_that_start_disturbed_and_odd_names(tmp_path):
    station = loop(routes=[{"name": "<b>A & 1</b>", "entry": "A", "exit": "N1"}])
    station["elements"]["TDS1"]["start_vacant"] = False
    station["interlocking"]["commands"] = {"set_route": '{"go": "{route}"}'}
    path, report = write_yaml(tmp_path / "station.yaml", station), tmp_path / "report.html"
    start = join([sys.executable, "-m", "efes_sim", "interlocking", str(path), "--lockstep"])
    done = conform(path, start, "--case", "route_sets.*", "--case", "route_train.*", "--report", report)
    assert done.returncode == 0, done.stdout
    assert "5 routes set, 2 trains arrived" in done.stdout
    assert "<b>A &" not in report.read_text("utf-8")
