from types import SimpleNamespace

import pytest

from efes_sim.analysis.report.outputs import reporting
from tests.analysis.report.traces import Page, failed, opening, passed, write
from tests.helpers import efes_sim


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["-o", "r.pdf"], "End its name in one of: .html, .mmd, .md, .pcapng"),
        (["-o", "r.html", "--element", "w1"], 'Did you mean "W1"?'),
        (["-o", "r.html", "--from", "soon"], "--from: "),
        (["-o", "r.html", "--from", "2s", "--to", "1s"], "--to 1s is earlier than --from 2s"),
    ],
)
def test_bad_input_writes_nothing(arguments, error, tmp_path):
    done = efes_sim("report", write(tmp_path, [opening(), passed()]), *arguments, cwd=tmp_path)
    assert (done.returncode, error in done.stderr) == (2, True), done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["t.jsonl"]


def test_a_trace_is_never_overwritten(tmp_path):
    trace = write(tmp_path, [opening(), passed()]).rename(tmp_path / "t.md")
    assert "would overwrite the trace" in efes_sim("report", trace, "-o", trace).stderr
    assert trace.read_text().startswith("{")


def test_an_interrupted_command_is_not_reported_as_passed(tmp_path):
    def interrupted():
        with reporting(None, tmp_path / "r.html", warn=print) as trace:
            trace.write_bytes(write(tmp_path, [opening(), passed()]).read_bytes())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert Page((tmp_path / "r.html").read_text("utf-8")).verdict == "Incomplete"


SKIPPED = SimpleNamespace(
    name="a case", place="a.yaml:1:1", failure=None, skipped="needs an operator", cell=None
)


def test_a_skipped_case_is_listed_and_shifts_no_place(tmp_path):
    outcomes = [
        SKIPPED,
        SimpleNamespace(failure=SimpleNamespace(place="b.yaml:9:5"), skipped=None, cell=None),
    ]
    lines = [opening(requirements=["E9"]), failed(1) | {"code": "protocol", "broken": "ALL.02"}]
    with reporting(write(tmp_path, lines), tmp_path / "r.html", outcomes, warn=print):
        pass
    text = Page((tmp_path / "r.html").read_text("utf-8")).text
    assert "File b.yaml:9:5 Requirement ALL.02" in text
    assert "not testable a case needs an operator" in text


@pytest.mark.parametrize("name", ["r.html", "r.md", "r.mmd"])
def test_nothing_but_skipped_cases_still_gives_a_report(name, tmp_path):
    with reporting(None, tmp_path / name, [SKIPPED], warn=print) as trace:
        trace.touch()
    assert "not testable" in (tmp_path / name).read_text("utf-8").lower()
