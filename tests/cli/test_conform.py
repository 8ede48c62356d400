"""`conform`, `run --dut` and `campaign --dut` against outside processes, in real time."""

import json
import os
import re
import shlex
import signal
import socket
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

from efes_protocol.baseline4.official_ids import shown_id
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import EFES_SIM, efes_sim, quick_station, running, serving, write_yaml

CLEAN = "the monitor found 0 errors and 0 warnings"
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
OTHER_CSS = "ab" * 16


@pytest.fixture
def settings():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        endpoint = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    return quick_station(endpoint) | {"timers": {"Con_tmax_PDI_Connection": "2s"}}


@pytest.fixture
def station(tmp_path, settings):
    return write_yaml(tmp_path / "station.yaml", settings)


def ours(command, station):
    return shlex.join([*EFES_SIM, command, str(station)])


def with_child(pid_file):
    """A program that never connects, and whose child ignores SIGTERM."""
    return f"(trap '' TERM; exec sleep 600) & echo $! > {shlex.quote(str(pid_file))}; echo hello; wait"


def eventually(holds):
    deadline = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid_file):
    pid = int(pid_file.read_text())
    try:
        os.kill(pid, 0)
        return ") Z" in Path(f"/proc/{pid}/stat").read_text()
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False


def test_our_interlocking_passes(station, tmp_path):
    junit, trace, report = tmp_path / "j.xml", tmp_path / "t.jsonl", tmp_path / "r.html"
    cases = ("--case", "formal_error_wrong_length", "--case", "other_version")
    outputs = ("--junit", junit, "--trace", trace, "--report", report)
    done = efes_sim(
        "conform", "interlocking", station, "--start", ours("interlocking", station), *cases, *outputs
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.splitlines()[-1] == f"1 passed, 0 failed, 1 not testable; {CLEAN}"
    (skipped,) = ElementTree.parse(junit).iter("skipped")
    assert "expects.pdi_version" in skipped.get("message")
    assert json.loads(trace.read_text().splitlines()[-1])["passed"]
    assert efes_sim("replay", trace).returncode == 0
    page = report.read_text("utf-8")
    (case,) = load_scenarios("bundled:conformance/primary/b4_formal_error_wrong_length.yaml")
    assert [row for row in case.requirements if shown_id(row) in page] == [*case.requirements] != []
    assert all(
        text in page for text in ("W1 formal_error_wrong_length", "Cd_Close_PDI", "expects.pdi_version")
    )


def test_a_failure_names_the_requirement_and_keeps_the_output(station, settings, tmp_path):
    settings["elements"]["W1"]["css"] = OTHER_CSS
    other = write_yaml(tmp_path / "other.yaml", settings)
    options = ("--case", "established", "--report", tmp_path / "r.html")
    done = efes_sim("conform", "element", station, "--start", ours("serve", other), *options)
    assert done.returncode == 1, done.stdout + done.stderr
    assert "to follow Eu.Gen-SCI.254" in done.stdout
    assert "ready: 1 element" in done.stdout
    assert "to follow Eu.Gen-SCI.254" in (tmp_path / "r.html").read_text("utf-8")


def test_without_start_the_user_is_told_when_to_reset(station):
    cases = ["--case", "formal_error_unknown_*"]
    with (
        running("interlocking", station) as first,
        running("conform", "interlocking", station, *cases) as suite,
    ):
        suite.wait_for("Reset or restart the interlocking")
        first.process.kill()
        with running("interlocking", station):
            assert suite.wait() == 0, suite.lines
    words = [line.split()[0] for line in suite.lines]
    assert words == ["waiting", "PASS", "Reset", "PASS", "2"]


@pytest.mark.parametrize("dut", ["interlocking", "element"])
def test_a_program_that_exits_is_one_message(station, dut):
    done = efes_sim("conform", dut, station, "--start", "echo no licence; exit 3")
    assert (done.returncode, done.stdout) == (2, "")
    assert "exited with code 3 before it connected" in done.stderr
    assert done.stderr.splitlines()[-2:] == ["Its output ends with:", "  no licence"]
    assert len(done.stderr.splitlines()) == (4 if dut == "element" else 3)


@pytest.mark.parametrize(("dut", "warns"), [("element", True), ("interlocking", False)])
def test_it_warns_that_a_point_can_move_before_the_element_is_started(station, dut, warns):
    first, *_ = efes_sim("conform", dut, station, "--start", "exit 3").stderr.splitlines()
    assert ("can move a real point" in first) == warns
    assert efes_sim("conform", dut, station, "--list", check=True).stderr == ""


def test_the_help_and_the_docs_warn_that_a_point_can_move():
    warning = "can move a real point"
    assert warning in " ".join(efes_sim("conform", "--help").stdout.split())
    pages = [path.read_text("utf-8") for path in EXAMPLES.parent.glob("*.md")]
    shown = [(page, re.search(r"conform (interlocking\\?\|)?element.*", page)) for page in pages]
    above = [page[: command.end()] for page, command in shown if command]
    assert above
    assert all(warning in text for text in above)


ENDS_ONCE_ESTABLISHED = """
import os, pathlib, sys
import interlocking

def end(*_):
    print("last words", flush=True)
    marker = pathlib.Path(sys.argv[2])
    if marker.exists():
        os._exit(0)
    marker.touch()
    os.kill(os.getpid(), 9)

interlocking.throw = end
interlocking.main(sys.argv[1])
"""


def test_a_program_that_ends_during_a_case_fails_it_and_the_suite_goes_on(station, settings, tmp_path):
    arguments = (settings["link"]["endpoint"], str(tmp_path / "marker"))
    start = shlex.join(["exec", sys.executable, "-c", ENDS_ONCE_ESTABLISHED, *arguments])
    options = ("--case", "established", "--case", "link_lost", "--junit", tmp_path / "j.xml")
    done = efes_sim("conform", "interlocking", station, "--start", start, *options, cwd=EXAMPLES)
    assert done.returncode == 1, done.stdout + done.stderr
    assert done.stdout.splitlines()[-1] == f"0 passed, 2 failed, 0 not testable; {CLEAN}"
    first, second = (each.text for each in ElementTree.parse(tmp_path / "j.xml").iter("failure"))
    assert "it was ended by signal 9" in first
    assert "it exited with code 0" in second
    assert "last words" in second


def test_a_program_that_never_connects_is_one_message_and_is_ended(station, tmp_path):
    pid = tmp_path / "pid"
    done = efes_sim("conform", "interlocking", station, "--start", with_child(pid), "--connect-time", "1s")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("did not connect within 1") == 1
    eventually(lambda: is_gone(pid))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_the_program_is_ended_with_us(station, tmp_path, stop):
    pid = tmp_path / "pid"
    with running("conform", "interlocking", station, "--start", with_child(pid)) as suite:
        eventually(lambda: pid.exists() and pid.read_text())
        suite.process.send_signal(stop)
        assert suite.wait() == 128 + stop
    assert "Traceback" not in "".join(suite.lines)
    eventually(lambda: is_gone(pid))


def scenario_file(folder, *steps):
    return write_yaml(folder / "scenario.yaml", {"station": "station.yaml", "steps": list(steps)})


def test_run_throws_an_outside_point(station, tmp_path):
    scenario = scenario_file(
        tmp_path,
        {"expect": {"element": "W1", "primary": "ESTABLISHED", "within": "60s"}},
        {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}},
        {"expect": {"from": "W1", "telegram": "Msg_Point_Position", "position": "left"}},
    )
    options = ("--start", ours("serve", station), "-q", "--trace", tmp_path / "t.jsonl")
    done = efes_sim("run", scenario, "--dut", "element", *options)
    assert done.stdout.splitlines() == ["PASS  scenario", f"1 passed, 0 failed; {CLEAN}"], done.stderr
    records = map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines())
    assert "timeout" not in [each.get("reason") for each in records if each["kind"] == "scp"]


def test_run_refuses_a_step_inside_the_program_before_it_starts(station, tmp_path):
    scenario = scenario_file(tmp_path, {"do": {"primary": "W1", "action": "disable"}})
    done = efes_sim("run", scenario, "--dut", "interlocking", "--start", "touch started", cwd=tmp_path)
    assert done.returncode == 2
    assert "needs the inside of the interlocking" in done.stderr
    assert not (tmp_path / "started").exists()


def test_serve_prints_and_counts_findings_even_when_quiet(station, tmp_path):
    scenario = scenario_file(
        tmp_path,
        {"expect": {"element": "W1", "primary": "ESTABLISHED", "within": "60s"}},
        {"send": {"to": "W1", "raw": "00"}},
        {"expect": {"from": "W1", "telegram": "Msg_Reset_PDI"}},
    )
    with serving(station, "--quiet") as server:
        assert efes_sim("run", scenario, "--dut", "element").returncode == 0
        server.wait_for("ERROR", "Eu.Gen.3728")
        server.process.terminate()
        assert server.wait() == 0
    assert server.lines[-1].endswith("the monitor found 1 error and 0 warnings\n")


def test_a_campaign_leaves_a_summary_and_a_finding_that_replays(station, settings, tmp_path):
    other = write_yaml(tmp_path / "other.yaml", settings | {"interlocking": {"id": "EIL02"}})
    write_yaml(tmp_path / "c.yaml", {"station": "station.yaml", "duration": "1s", "faults": ["duplicate"]})
    out = tmp_path / "out"
    (out / "findings").mkdir(parents=True)
    (out / "findings" / "stale.yaml").touch()
    start = ("--dut", "interlocking", "--start", ours("interlocking", other))
    outputs = ("--out", "out", "--junit", "j.xml", "--report", "r.html")
    done = efes_sim("campaign", "c.yaml", "--runs", 2, *start, *outputs, cwd=tmp_path)
    assert done.returncode == 1, done.stdout + done.stderr

    summary = json.loads((out / "summary.json").read_text())
    assert (summary["runs"], summary["failed"]) == (2, 2)
    (cause,) = summary["causes"]
    assert cause["cause"] == "monitor, Baseline 4: Eu.Gen.3728"
    assert list((out / "findings").iterdir()) == [out / cause["file"]]
    assert (out / "earlier" / "1" / "findings" / "stale.yaml").exists()
    assert len(list(ElementTree.parse(tmp_path / "j.xml").iter("failure"))) == 2
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(text in page for text in ("c, run 0", "c, run 1", "to follow Eu.Gen.3728"))

    assert efes_sim("report", out, "-o", tmp_path / "folder.html").returncode == 0
    assert ".yaml --dut interlocking" in (tmp_path / "folder.html").read_text("utf-8")

    again = efes_sim(*shlex.split(cause["replay"])[1:], cwd=out)
    assert again.returncode == 1, again.stdout + again.stderr
    assert cause["cause"] in again.stdout
