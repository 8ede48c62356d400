"""`conform --lockstep`: bystanders, programs that fail everywhere, and what the user is told."""

import json
import shlex
from xml.etree import ElementTree

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code
from efes_sim.station.config import load_station
from efes_sim.testbench.conform import conform
from efes_sim.testbench.conform.catalogue import Depth
from efes_sim.testbench.lockstep import LockstepDriver
from tests import partner_c
from tests.helpers import efes_sim, write_yaml
from tests.lockstep_programs import EXAMPLE, EXAMPLE_STATION, needs_posix, program

pytestmark = needs_posix
needs_compiler = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")

POINTS = {"W1": {"type": "point"}, "W2": {"type": "point"}}


def run(station, start, *options):
    return efes_sim("conform", "interlocking", station, "--lockstep", "--start", start, *options)


def results_of(command, station=EXAMPLE_STATION, turn_timeout=10 * SECOND, **options):
    with LockstepDriver(Side.INTERLOCKING, command, turn_timeout=turn_timeout) as driver:
        return conform(load_station(station), driver, **options)


def failed(results):
    return [(each.element, each.case) for each in results if each.verdict == "failed"]


@pytest.mark.parametrize(("alone", "simulated"), [(False, ["W1", "W2"]), (True, ["W2"])])
def test_the_whole_station_is_up_unless_alone(alone, simulated):
    seen = []
    options = {"elements": ["W2"], "cases": ["css_unequal"], "alone": alone}
    (result,) = results_of(EXAMPLE, on_run=lambda run: seen.append(list(run.station.elements)), **options)
    assert (result.verdict, seen) == ("passed", [simulated])


def test_an_element_that_the_program_does_not_serve_fails_once(tmp_path):
    station = write_yaml(tmp_path / "s.yaml", {"elements": POINTS | {"W3": {"type": "point"}}})
    results = results_of(EXAMPLE, station, cases=["established", "link_lost", "twice.link_lost"])
    assert failed(results) == [("W3", "established")]
    assert [each.element for each in results if each.verdict == "not_testable"] == ["W3"]


def test_a_program_that_connects_to_nothing_fails_once():
    results = results_of(program())
    assert failed(results) == [("W1", "established")]
    assert {each.verdict for each in results[1:]} == {"not_testable"}


def test_a_program_without_a_hello_is_one_message():
    done = run(EXAMPLE_STATION, "echo starting")
    assert (done.returncode, done.stdout) == (2, "")
    assert "did not start in lockstep" in done.stderr


@needs_compiler
def test_the_suite_gives_up_on_a_program_that_keeps_hanging(tmp_path):
    station = write_yaml(tmp_path / "s.yaml", {"elements": {"LC1": {"type": "level_crossing"}}})
    command = partner_c.command("--defect", "hang_on_unknown_type")
    results = results_of(command, station, SECOND, cases=["type.0x*"])
    codes = [each.outcome.failure.code for each in results if each.verdict == "failed"]
    assert codes == [Code.PROGRAM_HUNG] * 3
    assert "gave up" in results[-1].reason


def test_a_program_that_is_not_deterministic_is_told_so(tmp_path):
    # Each process wakes at a time of its own, and is otherwise the example.
    varying = f'{EXAMPLE} | sed -u "s/^wake 21020000/wake $((21000000 - $$))/"'
    (result,) = results_of(varying, elements=["W1"], cases=["established"])
    assert result.outcome.failure.code is Code.NOT_DETERMINISTIC


@needs_compiler
def test_a_failure_is_shown_once_and_says_how_to_run_it_again(tmp_path):
    station = write_yaml(tmp_path / "s.yaml", {"elements": POINTS})
    junit, trace, report = tmp_path / "j.xml", tmp_path / "t.jsonl", tmp_path / "r.html"
    start = partner_c.command("--defect", "error_closes_neighbour")
    files = ("--junit", junit, "--trace", trace, "--report", report)
    done = run(station, start, "--element", "W1", "--case", "value.Msg_Point_Position.position*", *files)
    assert done.returncode == 1, done.stdout + done.stderr
    cases = list(ElementTree.parse(junit).iter("testcase"))
    assert len(cases) == 8
    assert {(each.get("classname"), each[0].tag) for each in cases} == {
        ("efes_sim.generated.value", "failure")
    }
    assert (done.stdout.count("expected:"), done.stdout.count("FAIL")) == (1, 4)
    assert "Not shown: 4 more failures" in done.stdout
    assert "value.Msg_Point_Position.position_0xFF" in report.read_text("utf-8")
    assert efes_sim("replay", trace).returncode == 0

    (command,) = (line.partition("again: ")[2] for line in done.stdout.splitlines() if "again: " in line)
    again = efes_sim(*shlex.split(command)[1:])
    assert again.stdout.splitlines()[-1].startswith("0 passed, 1 failed")


def test_jobs_give_the_trace_of_one_job(tmp_path):
    def trace_with(jobs):
        path = tmp_path / f"{jobs}.jsonl"
        done = run(
            EXAMPLE_STATION,
            EXAMPLE,
            "--case",
            "several.*lost",
            "--case",
            "twice.css*",
            "--jobs",
            jobs,
            "--trace",
            path,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return [json.loads(line) for line in path.read_text("utf-8").splitlines()]

    assert trace_with(1) == trace_with(2)


def test_a_lesser_depth_says_what_it_leaves_out():
    done = run(EXAMPLE_STATION, EXAMPLE, "--depth", Depth.BASIC)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "PASS  the basic cases: 60 passed" in done.stdout
    assert all(text in done.stdout for text in ("Left out:", "css (", "long_life (1)", "--depth full"))


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (("--jobs", "2"), "--jobs needs --start"),
        (("--soak", "0"), "longer than 0s"),
        (("--case", "twice.link_lots"), 'Did you mean "twice.link_lost"'),
    ],
)
def test_bad_options_are_refused_before_anything_runs(options, advice):
    done = efes_sim("conform", "interlocking", EXAMPLE_STATION, *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert advice in done.stderr


@needs_compiler
@pytest.mark.parametrize(("options", "code"), [((), 0), (("--fail-on", "warning"), 1)])
def test_a_warning_fails_only_on_request_and_says_so(options, code):
    case = ("--case", "out_of_turn.Msg_PDI_Available.established")
    done = run(EXAMPLE_STATION, partner_c.command("--lenient"), *case, *options)
    assert done.returncode == code, done.stdout + done.stderr
    assert ("With --fail-on warning, it fails" in done.stdout) == (code == 0)
