import json

import pytest

from efes_sim.analysis.report.outputs import reporting
from efes_sim.base import bundled
from efes_sim.base.files import InputError
from efes_sim.testbench.result import RunResult
from tests.analysis.report.traces import NAME, Page, opening, passed, write
from tests.helpers import efes_sim

SCENARIO = f"""\
station: {{elements: {{'{NAME}': {{type: point}}}}}}
steps:
  - wait: 2s
  - expect: {{element: '{NAME}', requirement: Eu.Gen.3346, within: 1s}}
"""
CAMPAIGN = """\
station: {elements: {W1: {type: point}}}
runs: 2
duration: 10s
faults: [{kind: partition, rate: 30, for: 3s}]
invariants: [own.py]
"""
INVARIANT = """\
from efes_sim.checks import Invariant

class NeverLost(Invariant):
    def see(self, record):
        if record.kind == "fault" and record.data["event"] == "ends":
            self.fail("no fault", "<b>one</b> ended")
"""


def test_a_failed_run_names_its_step_file_line_and_requirement(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    done = efes_sim("run", "s.yaml", "--seed", 5, "--report", "r.html", cwd=tmp_path)
    assert done.returncode == 1, done.stderr
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert page.verdict == "Failed"
    assert "Reproduce efes-sim run s.yaml --seed 5 --report r.html" in page.text
    assert f"Step 2 of 2 expect: element={NAME}" in page.text
    assert "File s.yaml:4:5 Requirement Eu.Gen.3346" in page.text
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.html", "s.yaml"]


def test_a_campaign_shows_its_finding_and_its_folder_gives_the_same_page(tmp_path):
    (tmp_path / "c.yaml").write_text(CAMPAIGN)
    (tmp_path / "own.py").write_text(INVARIANT)
    campaign = ["campaign", "c.yaml", "--jobs", 1]
    done = efes_sim(*campaign, "--out", "out", "--report", "r.html", cwd=tmp_path)
    assert done.returncode == 1, done.stderr
    html = (tmp_path / "r.html").read_text("utf-8")
    page, summary = Page(html), json.loads((tmp_path / "out/summary.json").read_text())
    assert page.verdict == "Failed"
    assert ("pre", (tmp_path / "out" / summary["causes"][0]["file"]).read_text()) in page.pieces
    assert "<b>one</b> ended" in page.text
    assert "svg" in page.tags
    assert "partition" in summary["matrix"]
    for fault, states in summary["matrix"].items():
        assert fault in page.text
        assert all(("span", state.split()[1]) in page.pieces for state in states)
    efes_sim("report", "out", "-o", "again.html", cwd=tmp_path, check=True)
    assert (tmp_path / "again.html").read_text("utf-8") == html
    (tmp_path / "out/summary.json").write_text('{"format": 1}')
    assert "summary.json is damaged" in efes_sim("report", "out", "-o", "again.html", cwd=tmp_path).stderr


@pytest.mark.parametrize("name", ["r.html", "r.md", "r.mmd"])
@pytest.mark.parametrize("lines", [[], [opening(), passed()]], ids=["at once", "later"])
def test_a_command_that_breaks_off_replaces_the_older_report(tmp_path, name, lines):
    (report := tmp_path / name).write_text("older")
    with pytest.raises(InputError), reporting(write(tmp_path, lines), report, warn=print):
        raise InputError("your program exited")
    text = report.read_text("utf-8")
    assert "your program exited" in text
    assert name == "r.mmd" or "Incomplete" in text


def test_a_bundled_file_is_named_as_it_is_typed(tmp_path):
    outcome = RunResult("a scenario", f"{bundled.FOLDER / 'demo.yaml'}:1:1", 0, None)
    with reporting(write(tmp_path, [opening(), passed()]), tmp_path / "r.html", [outcome], warn=print):
        pass
    assert "· bundled:demo.yaml:1:1" in Page((tmp_path / "r.html").read_text("utf-8")).text
