import pytest

from efes_sim.cli.reporting import reporting
from tests.helpers import efes_sim
from tests.report.traces import Page, opening, passed, write


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["-o", "r.pdf"], "End its name in one of: .html, .mmd, .md"),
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
        with reporting(None, tmp_path / "r.html") as trace:
            trace.write_bytes(write(tmp_path, [opening(), passed()]).read_bytes())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert Page((tmp_path / "r.html").read_text("utf-8")).verdict == "Incomplete"
