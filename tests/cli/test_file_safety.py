"""No output replaces an input, and no earlier result outlives a command that breaks off."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from efes_sim.base.files import InputError
from efes_sim.cli.app import app
from tests.helpers import efes_sim, quick_station, running, serving, write_yaml

STATION = {
    "link": {"protocol": "rasta"},
    "mdm": {"folder": "mdm"},
    "opcua": {"security": "Basic256Sha256"},
    "elements": {
        "W1": {"type": "point", "mdm_used": True},
        "W2": {"type": "point", "safety_data": "safety.xml", "basic_data": "basic.txt"},
    },
}
RULES = """
import {neighbour}
from efes_sim.checks import Invariant

class Quiet(Invariant):
    def see(self, record):
        pass
"""
PLAIN = {"link": {"protocol": "rasta"}, "elements": {"W1": {"type": "point"}}}
FILES = {
    "station.json": json.dumps(STATION),
    "scenario.json": json.dumps(
        {"station": "station.json", "invariants": "rules.py", "steps": [{"wait": 1}]}
    ),
    "campaign.json": json.dumps({"station": "station.json", "runs": 1, "duration": 1}),
    "safety.xml": "<data/>",
    "basic.txt": "id: W2",
    "mdm/W1_NSRD_20260301_0900": "abc",
    "opcua/server.key": "a key",
    "opcua/trusted/client.der": "a certificate",
    "program.sh": "exit 1",
    "plain.yaml": json.dumps(PLAIN),
    "good.yaml": json.dumps({"station": "plain.yaml", "steps": [{"wait": 1}]}),
    "short.yaml": json.dumps({"station": "plain.yaml", "runs": 1, "duration": 1, "faults": []}),
    "typo.yaml": json.dumps({"station": "plain.yaml", "stesp": []}),
    "torn.yaml": '{"station": "station.json", "steps": [',
}


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    # A module is imported once in a process, so each test has one of another name.
    neighbour = f"beside_{abs(hash(tmp_path))}"
    Path("rules.py").write_text(RULES.format(neighbour=neighbour))
    Path(f"{neighbour}.py").write_text("LIMIT = 1")
    Path("neighbour").hardlink_to(f"{neighbour}.py")


def command(line, *more):
    return CliRunner().invoke(app, [*line.split(), *more])


def succeeds(line):
    done = command(line)
    assert done.exit_code == 0, (done.output, done.exception)


def refusal(line, *more):
    """What a command that ends with exit 2 says."""
    done = command(line, *more)
    assert isinstance(done.exception, InputError | OSError) or done.exit_code == 2, done.exception
    return f"{done.output}{done.exception}"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "name",
    [
        "scenario.json",
        "station.json",
        "safety.xml",
        "basic.txt",
        "rules.py",
        "neighbour",
        "mdm/W1_NSRD_20260301_0900",
        "opcua/server.key",
        "opcua/server.der",
        "opcua/trusted/client.der",
        "new/../station.json",
    ],
)
def test_no_file_that_a_scenario_needs_is_replaced(name):
    before = contents()
    assert "would overwrite the input" in refusal(f"run scenario.json --trace {name}")
    assert contents() == before


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
@pytest.mark.parametrize(
    "line",
    [
        "run scenario.json --trace",
        "run scenario.json --junit",
        "run scenario.json --report",
        "conform interlocking station.json --junit",
        "campaign campaign.json --junit",
        "campaign campaign.json --report",
        "serve station.json --trace",
        "interlocking station.json --capture",
    ],
)
def test_no_command_replaces_an_input_through_a_link(line, link):
    link(Path("other.html"), "safety.xml")
    before = contents()
    assert "would overwrite the input safety.xml" in refusal(f"{line} other.html")
    assert contents() == before


def test_the_program_under_test_is_an_input():
    said = refusal("conform interlocking plain.yaml --trace program.sh --start", "sh 'program.sh'; true")
    assert "would overwrite the input program.sh" in said


@pytest.mark.parametrize(
    "line",
    [
        "run good.yaml --trace a.html --report b.html",
        "run good.yaml --trace a.html --junit b.html",
        "run good.yaml --trace new.txt --junit mdm/../new.txt",
        "campaign short.yaml --junit a.html --report b.html",
        "campaign short.yaml --junit out --out out",
        "serve plain.yaml --trace a.html --capture b.html",
        "report a.html -o b.html",
    ],
)
def test_two_outputs_are_never_one_file(line):
    Path("a.html").write_text("mine")
    Path("b.html").hardlink_to("a.html")
    before = contents()
    assert "would overwrite" in refusal(line)
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "campaign short.yaml --out out --junit out/summary.json",
        "campaign short.yaml --out out --report out/findings/r.html",
        "campaign summary.json --out .",
        "campaign findings/c.yaml --out .",
        "serve station.json --state s --trace s/W1-5731/state.json",
    ],
)
def test_a_managed_folder_holds_no_other_input_or_output(line):
    Path("summary.json").write_text(FILES["short.yaml"])
    Path("findings").mkdir()
    Path("findings/c.yaml").write_text(json.dumps({"station": PLAIN, "runs": 1}))
    before = contents()
    assert "is in a place that belongs to" in refusal(line)
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "run typo.yaml",
        "run torn.yaml",
        "run missing.yaml",
        "run",
        "run good.yaml --seed many",
        "run --no-such-option good.yaml",
        "run good.yaml --start program",
        "run good.yaml --invariants missing.py",
        "conform interlocking missing.yaml",
        "conform interlocking plain.yaml --case no_such_case",
        "conform neither plain.yaml",
    ],
)
def test_no_earlier_result_outlives_a_refusal(line):
    before, outputs = contents(), "--junit j.xml --report=r.html --trace t.jsonl"
    succeeds(f"run good.yaml {outputs}")
    assert "removed j.xml" in refusal(f"{line} {outputs}")
    assert contents() == before


@pytest.mark.parametrize("name", ["r.html", "r.md", "r.mmd", "r.pcapng"])
def test_no_earlier_report_outlives_a_damaged_trace(name):
    succeeds("run good.yaml --trace t.jsonl")
    succeeds(f"report t.jsonl -o {name}")
    with Path("t.jsonl").open("a") as trace:
        trace.write("damage\n")
    refusal(f"report t.jsonl -o {name}")
    assert (Path(name).exists(), Path("t.jsonl").exists()) == (False, True)


def test_a_refused_output_takes_the_other_results_along():
    succeeds("run good.yaml --junit j.xml")
    refusal("run good.yaml --junit j.xml --trace plain.yaml")
    assert not Path("j.xml").exists()


def test_a_campaign_that_cannot_start_leaves_no_verdict_and_can_still_resume():
    line = "campaign short.yaml --jobs 1 --junit j.xml --report r.html"
    succeeds(line)
    Path("plain.yaml").rename("away.yaml")
    refusal(line)
    assert not any(Path(name).exists() for name in ("j.xml", "r.html", "short-results/summary.json"))
    assert Path("short-results/earlier/1/summary.json").exists()
    Path("away.yaml").rename("plain.yaml")
    assert "resuming: 1 of 1" in command(line).output


@pytest.mark.parametrize(
    "line",
    [
        "run torn.yaml --junit safety.xml --trace station.json --report basic.txt",
        "run good.yaml --junit j.xml --help",
        "conform interlocking plain.yaml --list --junit j.xml",
        "run j.xml --junit j.xml --seed many",
        "run uses_junit.json --junit j.xml",
        "report t.jsonl --from soon -o t.jsonl",
        "report -o t.jsonl",
        "replay t.jsonl --no-such-option",
    ],
)
def test_only_stale_results_are_removed(line):
    succeeds("run good.yaml --junit j.xml --trace t.jsonl")
    station = {"elements": {"W1": {"type": "point", "safety_data": "j.xml"}}}
    Path("uses_junit.json").write_text(json.dumps({"station": station, "steps": [{"wait": "soon"}]}))
    before = contents()
    command(line)
    assert contents() == before


def test_a_trace_is_removed_only_once_its_server_has_ended(tmp_path):
    station = write_yaml(tmp_path / "s.yaml", quick_station())
    with serving(station, "--trace", "t.jsonl"):
        refusal("serve missing.yaml --trace t.jsonl")
        assert Path("t.jsonl").exists()
    assert efes_sim("serve", "missing.yaml", "--trace", "t.jsonl").returncode == 2
    assert not Path("t.jsonl").exists()


def test_a_killed_run_leaves_no_earlier_verdict(tmp_path):
    succeeds("run good.yaml --junit j.xml --report r.html")
    long = write_yaml(tmp_path / "long.yaml", {"station": quick_station(), "steps": [{"wait": "1h"}]})
    with running("run", "--live", long, "--junit", "j.xml", "--report", "r.html") as run:
        run.wait_for("BOOTING")
    assert (Path("j.xml").exists(), Path("r.html").exists()) == (False, False)
